"""No suggested unit contradicts a header, and what is implausible or unused is told."""

import json
import re

import pytest

from tests.support.traces import MADE, read, refusal
from tsctsf.traces.reading import read_trace

WIRESHARK = "Interval start,All Packets,Bytes\n0,3974,500000\n{},3001,400000\n"


def advised(message):
    return json.loads(re.search(r"columns: (\{.*?\})", message)[1])


def test_bytes_are_offered_as_a_rate_only_if_a_row_is_a_second(tmp_path):
    columns = advised(refusal(tmp_path, WIRESHARK.format(1)))
    assert columns == {"time": "Interval start", "capacityDl": "Bytes:Bytes/s"}
    trace = read(tmp_path, WIRESHARK.format(1), **columns)
    assert (trace.series, trace.doubts) == ({"capacityDl": [4e6, 3.2e6]}, [])
    assert advised(refusal(tmp_path, WIRESHARK.format(0.1)))["capacityDl"] == "HEADER:UNIT"
    total = "time,rx_bytes\n0,10\n1,20\n2,30"
    assert advised(refusal(tmp_path, total))["capacityDl"] == "HEADER:UNIT"


@pytest.mark.parametrize(
    "header",
    [
        *("All Packets", "Packets/s", "packet_rate", "rsrp", "SINR (dB)", "speed (km/h)", "Höhe"),
        *("bandwidth (MHz)", "throughput_pps", "rate (%)", "rate_ms", "loss_packets"),
        "latency (slots)",
    ],
)
def test_a_column_of_something_else_is_not_offered(tmp_path, header):
    message = refusal(tmp_path, f"time,{header}\n0,40\n1,30")
    assert advised(message) == {"capacityDl": "HEADER:UNIT"}


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("time,rate\n0,40", {}, {"capacityDl": "rate:Mbps"}),
        ("time,throughput (Mo/s)\n0,40", {}, {"capacity": "throughput (Mo/s):UNIT"}),
        ("time,throughput_kB\n0,40\n1,30", {}, {"capacity": "throughput_kB:kB/s"}),
        ("time,latency (мкс)\n0,40", {}, {"delay": "latency (мкс):UNIT"}),
        ("time,capacity\n0,40000000", {}, {"capacity": "capacity:bps"}),
        ("time,capacity\ns,(pkt)\n0,40", {}, {"capacity": "capacity:UNIT"}),
        ("time,Packets\n0,40", {"capacity": "Packets"}, {"capacity": "Packets:UNIT"}),
        ("time,lost packets\n0,40", {"per": 2}, {"packetErrorRate": "lost packets:UNIT"}),
        ("packets,delay\n7,40", {}, {"time": "HEADER"}),
    ],
)
def test_a_suggestion_goes_with_the_header(tmp_path, content, columns, expected):
    assert advised(refusal(tmp_path, content, **columns)) == expected


@pytest.mark.parametrize(
    ("content", "columns", "said"),
    [
        (
            "time,All Packets\n0,40",
            {"capacity": "2:Mbps"},
            'in Mbps, but its header says "Packets"',
        ),
        ("time,Bytes\n0,40", {"capacity": "2:Mbps"}, 'says "Bytes"'),
        ("time,owd (us)\n0,40", {"delay": "2:ms"}, 'is read in ms, but its header says "us"'),
        ("time,owd_slots\n0,40", {"delay": 2}, 'says "slots"'),
        ("time (毫秒),delay\n0,40", {}, "time (毫秒):UNIT"),
        ("delay (slots),count\n1,5\n2,6", {}, "delayQuantiles=1:UNIT"),
        ("time,delay\n" + "".join(f"{n}000,5\n" for n in range(10)), {}, "time=time:ms"),
    ],
)
def test_a_unit_that_the_header_does_not_bear_out_is_told(tmp_path, content, columns, said):
    assert said in read(tmp_path, content, **columns).doubts[0]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("time,capacityDl (Mbps)\n0,39740000", "capacityDl reaches 39,740 Gbps"),
        ("time,capacity (bps)\n0,40", "capacityDl is never above 40 bps"),
        ("time,delay\n0,12000\n1,9000", "delayDlMs is 10500 ms at the median"),
        ("time,delay\n0,5\n1,5\n2,90000", "delayDlMs reaches 90000 ms"),
        ("time,delay\n0,0.012", "delayDlMs is never above 0.012 ms"),
        ("time,per\n0,0.5\n1,0.7", "packetErrorRate is 60% at the median"),
        ("delay,count\n8000,1\n9000,1", "delayQuantilesDl is 9000 ms at the median"),
        ("Timestamp,DL_bitrate\n2030.01.01_08.00.00,90000000", "capacityDl reaches 90 Gbps"),
        ("64 bytes from h: icmp_seq=1 ttl=64 time=0.05 ms", "delayDlMs is never above 0.025 ms"),
    ],
)
def test_an_implausible_value_gets_one_note(tmp_path, content, said):
    (note,) = [each for each in read(tmp_path, content).remarks if "implausible" in each]
    assert note.startswith(said)


def test_plausible_values_get_none(tmp_path):
    content = "time,capacity,delay,per\n0,2G,0.5,0\n1,0,9000,1\n2,64k,20,0.01"
    assert read(tmp_path, content).remarks == []
    assert read_trace(MADE / "iperf3-tcp-omit-server-text.json").doubts == []


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ('time,delay,note\ns,ms,\n0,5,"two\nlines"\n,,\n\n1,6,x', 0),
        ("Drive test\ntime,delay\n0,5\n# 1,9\nn/a,n/a\ntime,delay\n2,6", 4),
        ("# up\n1\n500\n# pause\n1000", 2),
        ("delay,count\n1,5\n# 2,9\n3,6", 1),
    ],
)
def test_every_family_counts_its_unused_lines(tmp_path, content, count):
    assert read(tmp_path, content).unused.count == count
