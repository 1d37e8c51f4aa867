"""The output of Windows' ping, in any language and any code page.

The code page cannot be told from the file, so words may be garbled. Digits, addresses and the marks
`=`, `<` and `:` are the same in all of them, and lines are known by those:

    Pinging 10.0.0.1 with 32 bytes of data:           an address, a size and a colon: the first line
    Reply from 10.0.0.1: bytes=32 time=30ms TTL=64    a value with a unit before the TTL: a reply
    Request timed out.                                a sentence: a request that was lost
    Ping statistics for 10.0.0.1:                     an address and a colon: the summary begins

Requests have no numbers, so a loss that is not recognised leaves no gap. The summary's count of
requests is therefore checked against ours. `ping_requests.py` gives each request its time.
"""

import re
from itertools import pairwise

from tsctsf.base.clock import SECOND
from tsctsf.documents.shape import quote
from tsctsf.traces.families.ping_requests import (
    ADDRESS,
    EchoRequest,
    PingCall,
    PingLog,
    first_lines,
)
from tsctsf.traces.layout import Layout
from tsctsf.traces.source import Source, Unreadable, too_long
from tsctsf.traces.trace import MAX_ROWS, Trace

_ROUND_TRIP = r"(?P<mark>[=<]) ?(?P<ms>[0-9]{1,9}(?:[.,][0-9]{1,9})?) ?[^\s0-9=<.,][^\s=<]{0,20}"
_REPLY = re.compile(rf"{_ROUND_TRIP} +TTL ?= ?[0-9]", re.ASCII)
# Over IPv6 there is no size and no TTL.
_IPV6_REPLY = re.compile(rf"[^=<:]*:[^=<]*{_ROUND_TRIP}(?:\s[^=<]*)?", re.ASCII)
_SIZE = re.compile(r"(?<![\w.%-])[0-9]+ ", re.ASCII)
# "Packets: Sent = 4, Received = 3, Lost = 1 (25% loss),"
_COUNTS = re.compile(r"= ?([0-9]{1,9})[^=]+= ?[0-9]")
# A full stop. In Chinese and Japanese it is two bytes, the first of them beyond ASCII.
_SENTENCE = re.compile(r"[^=]+(?:[.?]|[^\x00-\x7f].?)")
# "Control-C", "STRG-C", "Ctrl+Attn".
_KEYS_PRESSED = re.compile(r"\^C|(?i:control|ctrl|strg)[-+]\w+")
_TIME_OUT = 4 * SECOND


def matches(source: Source, layout: Layout) -> bool:
    lines = first_lines(source)
    begins_with_a_loss = any(
        "ping" in line.lower() and _is_first_line(line) and _SENTENCE.fullmatch(below)
        for line, below in pairwise(lines[:20])
    )
    return begins_with_a_loss or any(map(_reply, lines))


def read(source: Source, layout: Layout) -> Trace:
    log = PingLog(source, _reply)
    reader = _RequestReader(log)
    for number, time, text in log.lines():
        reader.take(number, time, text)
    reader.end_call()
    trace = log.trace("Windows ping", [PingCall(reader.requests, time_out=_TIME_OUT)], "lost")
    lost = f"{len(trace) - trace.rows} of {len(trace)} requests were lost"
    trace.notes.append("<1ms is taken to be 0.5 ms")
    if log.has_times:
        trace.notes.append(f"{lost}; each is an outage until the next reply")
    else:
        trace.notes.append("requests are taken to be 1 s apart")
        if trace.rows < len(trace):
            trace.doubts.append(
                f"{lost}; each is taken to be an outage of {_TIME_OUT // SECOND} s,"
                " the default of ping -w"
            )
    trace.doubts += reader.miscounts[:1]
    return trace


class _RequestReader:
    """Finds the requests among the lines, and counts the lines that are none of ping's own."""

    def __init__(self, log: PingLog) -> None:
        self.requests: list[EchoRequest] = []
        self.miscounts: list[str] = []
        self._unused = log.unused
        self._target: str | None = None
        # Whether ping is known to be running, so that a sentence can only be a failure.
        self._is_running = False
        # Sentences from while it was not. They are failures if a reply or a summary comes next,
        # and a console's banner or the like if a first line does.
        self._sentences: list[tuple[int, int | None, str]] = []
        # Where the present call began among the requests, if its first line is there.
        self._call_start: int | None = None
        self._started_at: int | None = None
        self._is_in_summary = False

    def take(self, line: int, time: int | None, text: str) -> None:
        if reply := _reply(text):
            self._take_reply(line, time, *reply)
        elif _is_first_line(text):
            self.end_call()
            self._is_running, self._is_in_summary = True, False
            self._call_start, self._started_at = len(self.requests), time
        elif _ends_with_colon(text) and ADDRESS.search(text):
            self._count_sentences_as_lost()
            self._is_running, self._is_in_summary = False, True
        elif self._is_in_summary and (re.search("[=%]", text) or _ends_with_colon(text)):
            self._check_count(line, text)
        elif _SENTENCE.fullmatch(text) and "Microsoft" not in text:
            self._sentences.append((line, time, text))
            if self._is_running:
                self._count_sentences_as_lost()
        elif not _KEYS_PRESSED.fullmatch(text):
            self._unused.add(line, text)
        if len(self.requests) + len(self._sentences) > MAX_ROWS:
            raise too_long("requests")

    def end_call(self) -> None:
        for line, _, text in self._sentences:
            self._unused.add(line, text)
        self._sentences.clear()

    def _take_reply(self, line: int, time: int | None, address: str, round_trip: float) -> None:
        self._target = self._target or address
        if address != self._target:
            cause = f"pings {quote(address)} after {quote(self._target)}; a trace has one target"
            raise Unreadable(cause, line)
        self._count_sentences_as_lost()
        self._is_running, self._is_in_summary = True, False
        self._add(EchoRequest(is_lost=False, round_trip=round_trip, logged_at=time))

    def _count_sentences_as_lost(self) -> None:
        for _, time, _ in self._sentences:
            # The line is written when the wait is over, but the outage began after the last reply.
            follows_reply = len(self.requests) > (self._call_start or 0)
            follows_reply = follows_reply and not self.requests[-1].is_lost
            self._add(EchoRequest(logged_at=None if follows_reply else time))
        self._sentences.clear()

    def _add(self, request: EchoRequest) -> None:
        if request.logged_at is None and len(self.requests) == self._call_start:
            request.logged_at, request.is_logged_before = self._started_at, True
        self.requests.append(request)

    def _check_count(self, line: int, text: str) -> None:
        counts = _COUNTS.search(text)
        if counts is None or self._call_start is None:
            return
        sent, found = int(counts[1]), len(self.requests) - self._call_start
        self._call_start = None
        if sent != found:
            self.miscounts.append(
                f"the summary at line {line} counts {sent} requests, but {found} were found"
            )


def _reply(line: str) -> tuple[str, float] | None:
    """Who replied, and the round trip in milliseconds."""
    if "=" not in line and "<" not in line:
        return None
    match = _REPLY.search(line)
    address = ADDRESS.search(line)
    if match is None and address and ":" in address[0]:
        match = _IPV6_REPLY.fullmatch(line, address.end())
    if match is None or address is None:
        return None
    milliseconds = float(match["ms"].replace(",", "."))
    return address[0], milliseconds / 2 if match["mark"] == "<" else milliseconds


def _is_first_line(text: str) -> bool:
    if not _ends_with_colon(text) or not ADDRESS.search(text):
        return False
    return bool(_SIZE.search(ADDRESS.sub("", text)))


def _ends_with_colon(text: str) -> bool:
    return text.endswith((":", "\N{FULLWIDTH COLON}"))
