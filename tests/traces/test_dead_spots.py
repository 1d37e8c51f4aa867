"""What a drive test leaves in its log does not make the log unusable."""

import pytest

from tests.support.traces import read, refusal, samples, seconds

LINUX = "PING 10.0.0.1 (10.0.0.1) 56(84) bytes of data.\n"
SUMMARY = "--- 10.0.0.1 ping statistics ---\n"
SUMMARY += "3 packets transmitted, 0 received, 100% packet loss, time 2003ms\n"


@pytest.mark.parametrize(
    "log",
    [
        LINUX + "\n" + SUMMARY,
        LINUX + "".join(f"no answer yet for icmp_seq={n}\n" for n in (1, 2, 3)),
        LINUX
        + "".join(f"From 10.0.0.9 icmp_seq={n} Destination Host Unreachable\n" for n in (1, 2, 3)),
        "Pinging 10.0.0.1 with 32 bytes of data:\n" + "Request timed out.\n" * 3,
    ],
)
def test_a_ping_log_with_no_reply_is_an_outage(tmp_path, log):
    trace = read(tmp_path, log)
    assert [conditions for _, conditions in samples(trace)] == [{"packetErrorRate": 1}] * 3
    assert "no request was answered, so all of it is an outage" in trace.remarks


def test_a_ping_log_with_no_request_is_refused(tmp_path):
    assert "has no reply" in refusal(tmp_path, LINUX)


@pytest.mark.parametrize(
    "mark", ["-640.2", "-1", "2147483647", "-Inf", "#DIV/0!", "timeout", "\u22121"]
)
def test_a_mark_for_no_measurement_is_no_change_with_a_note(tmp_path, mark):
    trace = read(tmp_path, f"time,capacityDl (Mbps)\n0,5\n1,{mark}\n2,{mark}\n3,7\n")
    assert trace.series["capacityDl"] == [5_000_000, None, None, 7_000_000]
    (remark,) = trace.remarks
    assert "2 cells count as no measurement" in remark
    assert remark.endswith("at line 3")


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["Dec 31 23:59:59", "Jan 1 00:00:01"], [0, 2]),
        (["Feb 28 23:59:59", "Mar 1 00:00:01"], [0, 2]),
        (["Feb 28 23:59:59", "Feb 29 00:00:01", "Mar 1 00:00:01"], [0, 2, 86_402]),
        (["10:00:00 UTC", "11:00:01 CET", "12:00:02 CEST", "05:00:03 EST"], [0, 1, 2, 3]),
        (["00:30:00 CET", "23:30:01 UTC"], [0, 1]),
        (["2030-01-01 23:30:00+00:00", "2030-01-02 00:30:01 CET"], [0, 1]),
    ],
)
def test_the_year_and_the_zone_may_change(tmp_path, times, expected):
    table = read(tmp_path, "time,delay\n" + "".join(f"{each},5\n" for each in times))
    assert (seconds(table), table.remarks) == (expected, [])


def test_so_they_may_in_a_ping_log(tmp_path):
    times = ["Dec 31 23:59:58 UTC", "Jan 1 00:59:59 CET", "Jan 1 01:00:00 CET"]
    reply = "64 bytes from 10.0.0.1: icmp_seq={} ttl=64 time=2.0 ms\n"
    log = "".join(f"{at} {reply.format(n)}" for n, at in enumerate(times, 1))
    assert seconds(read(tmp_path, log)) == [0, 1, 2]


def test_a_change_to_a_zone_that_is_not_known_is_said(tmp_path):
    (remark,) = read(tmp_path, "time,delay\n10:00:00 UTC,5\n15:30:01 IST,5\n").remarks
    assert remark.startswith("the zone changes from UTC to IST")


@pytest.mark.parametrize("separator", ",; ")
@pytest.mark.parametrize("first", [True, False])
def test_a_table_that_is_too_wide_is_refused_for_that(tmp_path, separator, first):
    others = [f"c{n}" for n in range(20_000)]
    header = ["time", "delay", *others] if first else [*others, "time", "delay"]
    table = "".join(separator.join(row) + "\n" for row in (header, ["1"] * len(header)))
    assert "has more than 2000 columns" in refusal(tmp_path, table)
