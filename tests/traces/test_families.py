import gzip
import json
import math
from itertools import pairwise
from statistics import NormalDist

import pytest

from tests.support.traces import MADE, read, refusal, samples, seconds
from tsctsf.network.quantiles import delay_at
from tsctsf.traces.reading import read_trace

DRIVE = """Timestamp\tOperatorname\tDL_bitrate\tUL_bitrate\tState\tPINGAVG\tPINGLOSS
2030.01.01_23.59.58\tA\t5000\t20\tD\t-\t-\t7
2030.01.01_23.59.58\tA\t6000\t30\tVD\t40\t20\t7
2030.01.02_00.00.01\tA\t0\t0\tI\t\t\t7
2030.01.02_00.00.00\tA\t0\t0\tD\t-\t100\t7
"""


def reply(number, milliseconds, stamp=""):
    return f"{stamp}64 bytes from 10.0.0.1: icmp_seq={number} ttl=64 time={milliseconds} ms\n"


def made(name):
    return json.loads((MADE / name).read_text())


def test_g_nettrack_passes_over_idle_rates_and_keeps_repeated_seconds(tmp_path):
    trace = read(tmp_path, DRIVE)
    ping = {"delayDlMs": 20, "delayUlMs": 20, "packetErrorRate": 0.2}
    assert samples(trace) == [
        (0, {"capacityDl": "5 Mbps", "capacityUl": "20 Kbps"}),
        (0, {"capacityDl": "6 Mbps", "capacityUl": "30 Kbps", **ping}),
        (3, {}),
        (3, {"capacityDl": "0 bps", "capacityUl": "0 bps", "packetErrorRate": 1}),
    ]
    assert "--column capacityUl= leaves it out" in trace.doubts[0]
    assert list(read(tmp_path, DRIVE, capacityUl="", rtt="", per="").series) == ["capacityDl"]


def test_columns_named_like_g_nettracks_do_not_get_its_units(tmp_path):
    assert "Map them" in refusal(tmp_path, "timestamp,dl_bitrate,ul_bitrate\n0,5,1\n")


@pytest.mark.parametrize(
    ("name", "columns", "keys"),
    [
        ("lte.down", {}, ["capacityDl"]),
        ("lteUplink.txt", {}, ["capacityUl"]),
        ("setup", {}, ["capacityDl", "capacityUl"]),
        ("lte.down", {"capacityUl": 1}, ["capacityUl"]),
    ],
)
def test_mahimahi_counts_deliveries_in_whole_seconds(tmp_path, name, columns, keys):
    trace = read(tmp_path, "0\n5\n5\n999\n2000\n3002\n", name, **columns)
    assert (trace.rows, seconds(trace)) == (6, [0, 1, 2, 3.002])
    assert trace.series == {key: [48_000, 0, 12_000, None] for key in keys}


def test_a_mahimahi_trace_of_one_line_is_a_steady_rate(tmp_path):
    assert read(tmp_path, "1\n", "12mbps.up").series["capacityUl"][0] == 12_000_000


def test_a_column_of_other_numbers_is_no_mahimahi_trace(tmp_path):
    assert ":3: the time is earlier" in refusal(tmp_path, "20\n31\n25\n")


@pytest.mark.parametrize("name", ["ping.txt", "ping-D.txt"])
def test_ping_keeps_the_pace_that_it_had(name):
    trace = read_trace(MADE / name)
    assert (trace.rows, trace.seconds) == (4, pytest.approx(0.609, abs=0.001))
    assert list(trace.series) == ["delayDlMs", "delayUlMs"]


def test_a_lost_ping_is_an_outage_and_a_late_one_is_not(tmp_path):
    content = (
        "PING h (10.0.0.1) 56(84) bytes of data.\n"
        + reply(2, 10)
        + "no answer yet for icmp_seq=3\n"
        + reply(4, 30)
        + reply(3, 1200)
        + reply(4, 90).replace("\n", " (DUP!)\n")
        + "From 10.0.0.9 icmp_seq=5 Destination Host Unreachable\n"
        + "6 packets transmitted, 3 received, +1 duplicates, 50% packet loss, time 5100ms\n"
    )
    trace = read(tmp_path, content)
    assert (trace.rows, seconds(trace)) == (3, [0, 1, 2, 3, 4, 5])
    assert trace.series["delayUlMs"] == [None, 5, 600, 15, None, None]
    assert trace.series["packetErrorRate"] == [1, 0, 0, 0, 1, 1]


def test_stamped_pings_are_placed_where_they_were_sent(tmp_path):
    content = reply(65535, 3000, "[1900000003.0] ") + reply(2, "100,0", "[1900000001.6] ")
    assert seconds(read(tmp_path, content)) == [0, 0.5, 1, 1.5]


def test_pings_of_one_target_follow_each_other_and_of_two_are_refused(tmp_path):
    run = "PING a (10.0.0.1): 56 data bytes\n" + reply(0, 1) + reply(1, 1)
    assert seconds(read(tmp_path, run * 2)) == [0, 1, 2, 3]
    assert ':4: pings "b" after "a"' in refusal(tmp_path, run + run.replace(" a ", " b "))


@pytest.mark.parametrize(
    ("name", "sums"),
    [
        ("iperf3-tcp.json", {"capacityUl": "sum"}),
        ("iperf3-omit.json", {"capacityUl": "sum"}),
        ("iperf3-udp-reverse.json", {"capacityDl": "sum"}),
        ("iperf3-bidir.json", {"capacityUl": "sum", "capacityDl": "sum_bidir_reverse"}),
    ],
)
def test_iperf3_gives_each_interval_to_its_direction(name, sums):
    trace = read_trace(MADE / name)
    intervals = [each for each in made(name)["intervals"] if not each["sum"]["omitted"]]
    assert (trace.rows, trace.seconds) == (4, pytest.approx(1, abs=0.01))
    assert {key: rates[:-1] for key, rates in trace.series.items() if "capacity" in key} == {
        key: pytest.approx([each[part]["bits_per_second"] for each in intervals], rel=1e-4)
        for key, part in sums.items()
    }


def test_an_iperf3_server_writes_test_after_test():
    trace = read_trace(MADE / "iperf3-server.json")
    ways = [[key for key in sample.conditions if "capacity" in key] for sample in trace]
    assert ways[::2] == [["capacityUl"], ["capacityUl", "capacityDl"], ["capacityDl"]]


def test_iperf3s_stream_of_events_reads_like_its_document(tmp_path):
    test = made("iperf3-tcp.json")
    events = [("start", test["start"]), *(("interval", each) for each in test["intervals"])]
    content = "".join(json.dumps({"event": name, "data": data}) + "\n" for name, data in events)
    assert list(read(tmp_path, content)) == list(read_trace(MADE / "iperf3-tcp.json"))


def test_iperf3_can_be_mapped_and_says_what_it_cannot_know(tmp_path):
    trace = read_trace(MADE / "iperf3-tcp.json", {"capacityDl": "to_server", "rtt": "rtt"})
    assert list(trace.series) == ["capacityDl", "delayDlMs", "delayUlMs"]
    assert trace.series["delayDlMs"][0] == 0.032
    assert "knows only what it sent" in read_trace(MADE / "iperf3-udp.json").doubts[0]
    assert "Connection refused" in refusal(tmp_path, (MADE / "iperf3-refused.json").read_text())
    assert "whole JSON" in refusal(tmp_path, (MADE / "iperf3-tcp.json").read_text()[:2000])


def test_irtt_gives_one_way_delays_and_losses(tmp_path):
    result = made("irtt.json")
    result["round_trips"][2] |= {"lost": "true_up", "delay": {}}
    trace = read(tmp_path, gzip.compress(json.dumps(result).encode()), "irtt.json.gz")
    assert seconds(trace) == pytest.approx([0, 0.1, 0.2, 0.3], abs=0.01)
    assert [sample.conditions for sample in trace][1:3] == [
        {"delayUlMs": 2.794693, "delayDlMs": 0.122142, "packetErrorRate": 0},
        {"packetErrorRate": 1},
    ]


def test_irtt_halves_the_round_trip_when_the_clocks_disagree_or_say_nothing(tmp_path):
    result = made("irtt.json")
    result["round_trips"][0]["delay"]["send"] = -5
    assert read(tmp_path, json.dumps(result)).series["delayDlMs"][1] == 2.917004 / 2
    assert read_trace(MADE / "irtt-no-stamps.json").series["delayUlMs"][3] == 0.224714 / 2


@pytest.mark.parametrize(
    ("content", "name", "columns"),
    [
        ("1\t10\n2\t30\n3\t0\n", "dl.csv", {}),
        ("1;0,25\n2;0,75\n", "Downlink.csv", {}),
        ("1,1\n2,3\n", "hist-dl.csv", {}),
        ("latency (us),count\n0,0\n1000,1\n2000,3\n", "dl.csv", {}),
        ("0.001 1\n0.002 3\n", "ul.csv", {"delayQuantilesDl": "1:s"}),
        ("n,from,to\n1,1,2\n3,2,3\n", "a.csv", {"delayQuantilesDl": "from", "weight": "n"}),
    ],
)
def test_a_histogram_becomes_quantiles(tmp_path, content, name, columns):
    trace = read(tmp_path, content, name, **columns)
    assert samples(trace) == [(0, {"delayQuantilesDl": [[0, 1], [0.25, 2], [1, 3]]})]


def test_two_columns_that_may_be_a_time_and_a_value_are_no_histogram(tmp_path):
    assert "delayQuantiles=1:ms" in refusal(tmp_path, "0,50\n1,8\n2,0\n")


def test_a_spoilt_first_bin_is_not_taken_for_a_title(tmp_path):
    assert ':1: "inf" is not' in refusal(tmp_path, "inf\t1\n2\t3\n3\t0\n", name="hist")


def test_a_long_histogram_with_gaps_keeps_its_shape_in_256_rising_pairs(tmp_path):
    normal = NormalDist(20, 3)
    bounds = [5 + n / 100 for n in range(3000)]
    rows = [f"{ms:.2f} {normal.pdf(ms) * (n % 10 > 0):.12f}\n" for n, ms in enumerate(bounds)]
    (pairs,) = read(tmp_path, "".join(rows), "histogram.txt").series["delayQuantilesUl"]
    assert (len(pairs), pairs[0][0], pairs[-1][0]) == (256, 0, 1)
    assert all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(pairs))
    for share in (0.01, 0.5, 0.99, 0.9999):
        assert math.isclose(delay_at(pairs, share), normal.inv_cdf(share), rel_tol=0.002)
