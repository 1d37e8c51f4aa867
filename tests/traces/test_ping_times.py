"""The times that scripts put on the lines of a ping log."""

from datetime import datetime, timedelta

import pytest

from tests.support.traces import read, seconds

# The month ends three seconds in.
START = datetime(2026, 3, 31, 23, 59, 57)
UNIX = "64 bytes from 192.0.2.1: icmp_seq={} ttl=64 time=20.1 ms"
WINDOWS = "Reply from 192.0.2.1: bytes=32 time=20ms TTL=64"


def log(form, reply=UNIX, step=0.2, count=51, start=START):
    moments = [start + timedelta(seconds=step * n) for n in range(count)]
    lines = []
    for number, at in enumerate(moments, 1):
        since = (at - datetime(1970, 1, 1)) / timedelta(seconds=1)
        values = {"ms": f"{at.microsecond // 1000:03}", "epoch": since, "milli": round(since * 1e3)}
        values |= {"elapsed": (at - start).total_seconds(), "line": reply.format(number)}
        values |= {"de": "Di 31. Mär" if at.month == 3 else "Mi 1. Apr"}
        values |= {"zh": "下午" if at.hour > 11 else "上午"}
        lines.append(at.strftime(form).format(**values) + "\n")
    return "".join(lines)


FORMS = [
    "%Y-%m-%d %H:%M:%S.{ms} {line}",
    "%Y-%m-%dT%H:%M:%S.%fZ {line}",
    "%Y-%m-%dT%H:%M:%S,%f000+01:00: {line}",
    "%Y-%m-%dT%H:%M:%S.%f-0500 | {line}",
    "[%Y/%m/%d %H:%M:%S.{ms}] {line}",
    "[%H:%M:%S.{ms}]{line}",
    "%H:%M:%S.%f {line}",
    "%H:%M:%S:{ms}\t{line}",
    "%b %d %H:%M:%S.%f host ping[812]: {line}",
    "%a %m/%d/%Y %H:%M:%S.{ms} {line}",
    "%d.%m.%Y %H:%M:%S,{ms} {line}",
    "[%d/%b/%Y:%H:%M:%S.{ms} +0000] {line}",
    "%Y%m%dT%H%M%S.{ms} {line}",
    "%Y-%m-%d_%H-%M-%S.{ms} {line}",
    "{epoch:.6f} {line}",
    "[{epoch:.6f}] {line}",
    "{milli}: {line}",
    "{elapsed:.6f} {line}",
    "{line} %Y-%m-%d %H:%M:%S.{ms}",
    "%Y-%m-%d %H:%M:%S.{ms}\n{line}",
    # In whole seconds.
    "%b %d %H:%M:%S {line}",
    "%H:%M:%S,{line}",
    "%a %b %d %H:%M:%S UTC %Y: {line}",
    "%a %b %d %H:%M:%S +03 %Y {line}",
    "%a %d %b %Y %I:%M:%S %p CET: {line}",
    "{de} %H:%M:%S CEST %Y: {line}",
    "%m/%d/%Y %I:%M:%S %p - {line}",
    "%A, %B %d, %Y %I:%M:%S %p {line}",
    "%Y/%m/%d {zh} %I:%M:%S - {line}",
    "%Y年%m月%d日 %H时%M分%S秒 CST {line}",
    "%d.%m.%Y %H.%M.%S - {line}",
    "%Y%m%d%H%M%S {line}",
    "{epoch:.0f} {line}",
]


@pytest.mark.parametrize("reply", [UNIX, WINDOWS], ids=["unix", "windows"])
@pytest.mark.parametrize("form", FORMS)
def test_a_lines_own_time_is_used(tmp_path, form, reply):
    # Rounding to whole seconds moves their edges by half a second.
    start = START - timedelta(seconds=0.4) if ".0f" in form else START
    trace = read(tmp_path, log(form, reply, start=start))
    assert seconds(trace) == pytest.approx([n / 5 for n in range(51)], abs=1e-5)
    assert (trace.rows, trace.remarks) == (51, [])


def test_a_log_in_whole_seconds_may_begin_late_in_one(tmp_path):
    content = log("%H:%M:%S {line}", start=START + timedelta(seconds=0.6))
    assert seconds(read(tmp_path, content)) == pytest.approx([n / 5 for n in range(51)])


def test_a_short_log_in_whole_seconds_takes_its_pace_from_the_summary(tmp_path):
    content = log("%H:%M:%S {line}", step=0.204, count=11, start=START + timedelta(seconds=0.17))
    content += "11 packets transmitted, 11 received, 0% packet loss, time 2040ms\n"
    assert read(tmp_path, content).seconds == pytest.approx(2.04, abs=0.2)


def test_an_ipv6_address_is_no_time(tmp_path):
    reply = UNIX.replace("192.0.2.1", "2001:db8::10:20:30")
    assert read(tmp_path, log("{line}", reply, count=3)).doubts == [
        "requests are taken to be 1 s apart, which is ping's default; ping -D writes the times"
    ]


def test_a_date_counts_over_days_and_the_gap_is_told(tmp_path):
    content = log("%d/%m/%Y %H:%M:%S {line}", step=1, count=3, start=datetime(2026, 4, 3))
    content += log("%d/%m/%Y %H:%M:%S {line}", step=1, count=3, start=datetime(2026, 4, 5))
    trace = read(tmp_path, content)
    assert seconds(trace) == [0, 1, 2, 172_800, 172_801, 172_802]
    assert "jumps by 172798 s after 2 s" in trace.doubts[0]


def test_a_clock_that_is_set_back_runs_on_and_is_told(tmp_path):
    times = ["02:59:57", "02:59:58", "02:59:59", "02:00:00", "02:00:01", "02:00:02"]
    trace = read(tmp_path, "".join(f"{at} {UNIX.format(n)}\n" for n, at in enumerate(times)))
    assert (trace.seconds, trace.rows) == (pytest.approx(5, abs=1), 6)
    assert "the time falls at line 4" in trace.doubts[0]


@pytest.mark.parametrize(
    ("prefixes", "said"),
    [
        (["0.000010", "1.000200", "0.999800", "1.000100", "0.999900"], "do not advance"),
        (["10:00:00"] * 5, "do not advance"),
        ([f"t+{n}s" for n in range(5)], "is not read as a time"),
    ],
)
def test_times_that_cannot_be_used_are_told(tmp_path, prefixes, said):
    trace = read(tmp_path, "".join(f"{at} {UNIX.format(n)}\n" for n, at in enumerate(prefixes)))
    assert (seconds(trace), said in trace.doubts[0]) == ([0, 1, 2, 3, 4], True)


def test_times_from_after_the_end_of_ping_are_not_used(tmp_path):
    summary = "51 packets transmitted, 51 received, 0% packet loss, time 10000ms\n"
    trace = read(tmp_path, log("%H:%M:%S.%f {line}", step=0.0001) + summary)
    assert (trace.seconds, "do not advance" in trace.doubts[0]) == (10, True)


@pytest.mark.parametrize("stamp", ["10:00:{:02} ", "Wed Mar  4 10:00:{:02} UTC 2026\n"])
def test_a_loop_of_single_pings_keeps_its_times_and_losses(tmp_path, stamp):
    content = ""
    for at, received in ((0, 1), (5, 0), (20, 1)):
        lines = ["PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.", *[UNIX.format(1)] * received]
        lines += [f"1 packets transmitted, {received} received, 0% packet loss, time 0ms"]
        separator = "\n" if "\n" in stamp else "\n" + stamp.format(at)
        content += stamp.format(at) + separator.join(lines) + "\n"
    trace = read(tmp_path, content)
    assert seconds(trace) == [0, 5, 20]
    assert (trace.series["packetErrorRate"], trace.remarks) == ([0, 1, 0], [])


def test_replies_filtered_from_such_a_loop_are_no_duplicates(tmp_path):
    trace = read(tmp_path, log("%H:%M:%S {line}", UNIX.format(1), step=2, count=3))
    assert seconds(trace) == [0, 2, 4]


def test_a_run_without_times_is_followed_at_once_by_one_with(tmp_path):
    content = log("{line}", count=2) + log("[{epoch:.6f}] {line}", count=3)
    assert seconds(read(tmp_path, content)) == pytest.approx([0, 1, 2, 2.2, 2.4])


@pytest.mark.parametrize(
    "form", ["04.03.2026 10:00:{0:02} - {1}\n", "{1} 2026-03-04 10:00:{0:02}\n"]
)
def test_a_windows_outage_lasts_from_the_request_after_a_reply_to_the_next_reply(tmp_path, form):
    lost = "Request timed out."
    lines = [(0, WINDOWS), (1, WINDOWS), (6, lost), (11, lost), (12, WINDOWS)]
    trace = read(tmp_path, "".join(form.format(*line) for line in lines))
    assert seconds(trace) == [0, 1, 2, 11, 12]
    assert (trace.series["packetErrorRate"], trace.remarks) == ([0, 0, 1, 1, 0], [])
