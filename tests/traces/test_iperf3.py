"""iperf3 3.12 and 3.21 for 3 s, over a link shaped to 8 Mbps down and 4 Mbps up; UDP sent 12."""

import json

import pytest

from tests.support.traces import MADE, read, refusal
from tsctsf.traces.reading import read_trace

# Less the headers, which the shaper counts and iperf3 does not.
DOWN, UP = (pytest.approx([rate * 0.972] * 3, rel=0.04) for rate in (8e6, 4e6))
BIDIR = "iperf3-udp-bidir-server-json.json"
STREAM = MADE / "iperf3-udp-bidir-stream-full.json"


def made(name):
    return json.loads((MADE / name).read_text())


def rates(trace):
    return {key: values[:-1] for key, values in trace.series.items() if "capacity" in key}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (BIDIR, {"capacityDl": DOWN, "capacityUl": UP}),
        ("iperf3-udp-bidir-parallel-server-text.json", {"capacityDl": DOWN, "capacityUl": UP}),
        (STREAM.name, {"capacityDl": DOWN, "capacityUl": UP}),
        ("iperf3-udp-server-text-in-bytes.json", {"capacityUl": UP}),
        ("iperf3-tcp-omit-server-text.json", {"capacityUl": UP}),
    ],
)
def test_each_direction_has_its_receivers_rate_once(name, expected):
    trace = read_trace(MADE / name)
    assert (rates(trace), trace.seconds) == (expected, pytest.approx(3, abs=0.01))
    assert not any("sender" in doubt for doubt in trace.doubts)


def test_the_loss_is_that_of_both_receivers_and_is_put_down_to_the_test():
    trace = read_trace(MADE / BIDIR)
    assert trace.series["packetErrorRate"][1] == pytest.approx(1 - 0.972 * 12 / 24, abs=0.01)
    assert "--column packetErrorRate= leaves the loss out" in trace.doubts[0]


def test_a_tcp_senders_round_trip_stays_beside_the_receivers_rate():
    name = "iperf3-tcp-omit-server-text.json"
    delay = read_trace(MADE / name, {"rtt": "rtt"}).series["delayDlMs"][0]
    assert delay == made(name)["intervals"][1]["streams"][0]["rtt"] / 2000


def test_a_stream_reads_the_same_without_its_full_output_and_twice_is_two_tests(tmp_path):
    whole = STREAM.read_text()
    events = "".join(line for line in whole.splitlines(True) if line.startswith('{"event"'))
    assert list(read(tmp_path, events)) == list(read_trace(STREAM))
    assert read(tmp_path, whole * 2).rows == 6


def test_the_files_of_both_ends_together_are_one_test(tmp_path):
    client = made(BIDIR)
    server = client.pop("server_output_json")
    both = json.dumps(server) + "\n" + json.dumps(client)
    assert list(read(tmp_path, both)) == list(read_trace(MADE / BIDIR))


@pytest.mark.parametrize("has_sum_received", [True, False])
def test_a_udp_client_alone_is_scaled_to_what_arrived(tmp_path, has_sum_received):
    client = made(BIDIR)
    del client["server_output_json"]
    if not has_sum_received:
        del client["end"]["sum_received"]
    trace = read(tmp_path, json.dumps(client))
    assert rates(trace) == {"capacityDl": DOWN, "capacityUl": pytest.approx([3.85e6] * 3, rel=0.05)}
    assert "add --get-server-output" in trace.doubts[0]


def test_a_senders_rate_is_never_played_without_a_note(tmp_path):
    server = read(tmp_path, json.dumps(made(BIDIR)["server_output_json"]))
    assert "the downlink is the rate that was sent" in server.doubts[0]
    assert "as its sender measured it" in read_trace(MADE / "iperf3-tcp.json").doubts[0]


def test_a_warning_is_counted_and_an_error_told(tmp_path):
    test = made("iperf3-udp-reverse.json") | {"error": "interrupt - the client has terminated"}
    trace = read(tmp_path, "warning: UDP block size exceeds TCP MSS\n" + json.dumps(test))
    assert trace.remarks[-2] == "iperf3 reported an error: interrupt - the client has terminated"
    assert trace.remarks[-1].startswith('1 line was not used, starting with line 1: "warning')


@pytest.mark.parametrize("heading", ["[ ID][Role] Interval", "10:00:00 [ ID] Interval"])
def test_text_is_refused_in_each_form(tmp_path, heading):
    assert "run iperf3 with -J" in refusal(tmp_path, f"{heading}  Transfer\n[ 5] 0.0-1.0 sec 1 MB")
