"""Files that could pass for something else: each is read rightly, refused, or remarked on."""

import json
import re

import pytest

from tests.support.traces import read, refusal, seconds

WINDOWS = """Microsoft Windows [Version 10.0]
(c) Microsoft Corporation. All rights reserved.
C:\\>ping -t 10.0.0.1

Pinging 10.0.0.1 with 32 bytes of data:
Reply from 10.0.0.1: bytes=32 time=30ms TTL=64
Request timed out.
Reply from 10.0.0.9: Destination host unreachable.
Reply from 10.0.0.1: bytes=32 time<1ms TTL=64

Ping statistics for 10.0.0.1:
    Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),
Approximate round trip times in milli-seconds:
    Minimum = 0ms, Maximum = 30ms, Average = 15ms
Control-C
"""


def advised(message):
    return json.loads(re.search(r"columns: (\{.*?\})", message)[1])


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_windows_ping_has_replies_and_outages(tmp_path, encoding):
    trace = read(tmp_path, WINDOWS.replace("\n", "\r\n").encode(encoding))
    assert (seconds(trace), trace.series["delayDlMs"]) == ([0, 1, 5, 9], [15, None, None, 0.25])
    assert trace.series["packetErrorRate"] == [0, 1, 1, 0]
    assert "one target" in refusal(tmp_path, WINDOWS + WINDOWS.replace("0.0.1", "0.0.2"))


@pytest.mark.parametrize(
    "line",
    [
        b"Antwort von 10.0.0.1: Bytes=32 Zeit=12ms TTL=64",
        "Réponse de 10.0.0.1 : octets=32 temps=12 ms TTL=64".encode("cp850"),
        "Ответ от 10.0.0.1: число байт=32 время=12мс TTL=64".encode("cp866"),  # noqa: RUF001
        b"Reply from 2001:db8::1: time=12ms ",
        b"Reply from ::1: time=12ms ",
    ],
)
def test_windows_ping_in_other_forms(tmp_path, line):
    assert read(tmp_path, (line + b"\r\n") * 2).series["delayUlMs"] == [6, 6]


@pytest.mark.parametrize(
    ("cells", "rates"),
    [
        (["28.357", "950"], [28_357_000, 950_000]),
        (['"28,357"', '"1,000,950"'], [28_357_000, 1_000_950_000]),
        (["28.357", "950.5"], [28_357, 950_500]),
    ],
)
def test_g_nettrack_has_whole_rates(tmp_path, cells, rates):
    rows = "".join(f"2030.01.01_08.00.0{n},{cell}\n" for n, cell in enumerate(cells))
    trace = read(tmp_path, "Timestamp,Dl Bitrate\n" + rows)
    assert (trace.series["capacityDl"], bool(trace.doubts)) == (rates, rates[0] == 28_357)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('time,delay,note\n0,5,"oops\n1,6,x\n2,7,y', ":2: has a quote that is not closed"),
        ("time rsrq delay sinr\n0 9 5 20\n1 6 20\n2 9 7 20", ":3: has fewer cells"),
        ("time,delay (100us)\n0,5", "a number before its unit"),
        ("time (0.1 s),delay\n0,5", "a number before its unit"),
        ("time,delay (10^-3 s)\n0,5", "a number before its unit"),
        ("time,delay_5s\n0,5", "a number before its unit"),
        ("2030-01-01 08:00:01 10.0.0.1 rtt=12ms", "has no header row"),
        ("size,count\n1000,5\n2000,6", "has no column for the time"),
        ("[a] [Connected] connection established\nseq=0 rtt=9ms", "with -o FILE"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        'time,delay,note\n0,5,"two\nlines, 1, more"\n1,6,x',
        '"time" "delay"\n"1" 0 5\n"2" 1 6',
        "note,t,time_usec,delay\n% busy,0,7,5\n// a comment\n// share,1,3,6",
        "time_usec,T,delay\n0,20,5\n1000000,25,6",
        "rsrp,time,delay\n#N/A,0,5\n#DIV/0!,1,6\n#9,2,7",
        "time delay note\n0 5 start\n1 6",
        "time/ms,delay/s\n0,0.005\n1000,0.006",
        "time,time_usec,delay (1 ms)\n0,7,5\n1,3,6",
        "time,delay 2 (ms)\n20300101080059123,5\n20300101080100123,6",
        "time,delay\n0 days 23:59:59,5\n1 days 00:00:00,6",
    ],
)
def test_what_is_clear_is_read(tmp_path, content):
    trace = read(tmp_path, content)
    assert (seconds(trace), trace.series["delayDlMs"], trace.doubts) == ([0, 1], [5, 6], [])


@pytest.mark.parametrize(
    "content",
    ["time,delay\n080059,5\n080100,6", "Date,Time,delay\n2030-01-01,235959,5\n2030-01-02,000000,6"],
)
def test_a_time_of_day_without_colons_is_not_taken_for_seconds(tmp_path, content):
    assert seconds(read(tmp_path, content, **advised(refusal(tmp_path, content)))) == [0, 1]


def test_a_date_beside_a_count_of_seconds_counts_once_it_is_mapped(tmp_path):
    content = "Date,Time,delay\n2030-01-01,100,5\n2030-01-02,101,6"
    (doubt,) = read(tmp_path, content).doubts
    assert seconds(read(tmp_path, content, **advised(doubt))) == [0, 86401]


@pytest.mark.parametrize("content", ["t,capacityDlBps\n0,8000", "t,capacityDl\n0,8000 Bps"])
def test_bps_with_a_capital_is_bits_and_says_so(tmp_path, content):
    trace = read(tmp_path, content)
    assert (trace.series, "read as bits" in trace.doubts[0]) == ({"capacityDl": [8000]}, True)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("time,delays\n0,5", "is read in ms"),
        ("time (毫秒),delay\n0,5", "is read in s"),
        ("time,delay\n0.5,5\n0.500011574,6\n0.500023148,7", "--column time=time:d"),
        ("time,per (‰)\n0,1", "shares of 1"),
        ("time,delay,unit\n0,5,us", "is read in ms"),
        ("time,car,delay\n0,a,5\n0,b,50\n1,a,6\n1,b,60", "--where car=a"),
        ("time,direction,delay\n0,UL,5\n1,DL,50\n2,UL,6\n3,DL,60", "--where direction=UL"),
        ("08:00:01 - Reply from 10.0.0.1: bytes=32 time=3ms TTL=64", "are not used"),
        ("Jan 1 08:00:01: 64 bytes from a: icmp_seq=1 ttl=64 time=3 ms", "are not used"),
        ("1,20\n2,30\n3,0", "for a time and a value"),
        ("count,delay\n1,20\n2,30", "for delays over time"),
    ],
)
def test_what_may_be_meant_otherwise_is_remarked_on(tmp_path, content, doubt):
    assert doubt in read(tmp_path, content, "dl.csv").doubts[0]


@pytest.mark.parametrize(
    "content",
    [
        "rtt_ms,count\n2,1\n4,3",
        "count,note,delay,\n1,a,1,\n3,b,2,",
        "delay of packets,count\n1,1\n2,3",
        "upper_ms,count\n2,1\n3,3",
        "bin_center,count\n1.5,1\n2.5,3",
        "delay,cdf\n0,0\n1,0\n2,25\n3,100\n4,100",
        "delay,probability\n1,0\n2,0.25\n3,1",
    ],
)
def test_a_histograms_header_says_what_its_columns_are(tmp_path, content):
    assert read(tmp_path, content).series["delayQuantilesDl"] == [[[0, 1], [0.25, 2], [1, 3]]]
