"""The time that `ping -D`, `ts`, `date` or a script has written on each line of a log.

A date can be in any language, but only the spans between lines matter. So the time of day is found
by its shape, and the date is used where it can be read. Where it cannot, a time that falls by more
than half a day has passed midnight:

    Di 31. Mär 23:59:59 CEST 2026: ...    86,399 s
    Mi 1. Apr 00:00:01 CEST 2026: ...     86,401 s

The first reply that has a time settles the spelling for the file. If the clock was set back, as at
the end of summer time, the times run on from the line before, and that line is remembered.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from tsctsf.base.clock import SECOND
from tsctsf.traces.dates import (
    DAY,
    PER_SECOND,
    days_after,
    epoch_unit,
    has_wrapped,
    split_moment,
)
from tsctsf.traces.mapping import DATE_ORDERS
from tsctsf.traces.zones import ZoneChanges

# A fraction, AM or PM, a zone, and the year as `date` puts it last.
_AFTER_THE_SECONDS = (
    r"(?P<fraction>[.,][0-9]{1,9}(?![0-9.])|:[0-9]{3}(?![0-9.]))?[秒초]?"
    r"(?:\s?(?P<half>[AaPp])\.?\s?[Mm]\b\.?)?"
    r"(?P<zone>(?: ?(?:Z|[A-Z]{1,4}[TCK]|MES?Z)\b)?(?: ?[-+][0-9]{2}(?::?[0-9]{2})?(?![0-9.]))?)"
    r"(?P<year> 20[0-9]{2}(?=[^\w ]|\s+[^a-z]|\s*$))?"
)
# In the order in which they are tried.
_SPELLINGS = (
    # [1772618400.200123], as `ping -D` writes it.
    re.compile(r"\[ *(?P<number>[0-9]{1,12}[.,][0-9]{1,9})\]"),
    # 10:00:00 and 10时00分00秒. What may stand before it rules out a part of an IPv6 address.
    re.compile(
        r"(?:(?<![0-9a-fA-F])(?<![0-9a-fA-F:]:)|(?<=/[0-9]{4}:))"
        r"(?P<h>[0-9]{1,2})(?::|[时時시] ?)(?P<m>[0-5][0-9])(?::|[分분] ?)(?P<s>[0-5][0-9]|60)"
        + _AFTER_THE_SECONDS
    ),
    # 20260304T100000 and 4.3.2026 10.00.00. Without colons, only a date shows that it is a time.
    re.compile(
        r"(?<![0-9.])(?:20[0-9]{6}[ T_-]?|[0-9]{1,4}([-/._])[0-9]{1,2}\1[0-9]{1,4}[ T_-])"
        r"(?P<h>[01]?[0-9]|2[0-3])[-._]?(?P<m>[0-5][0-9])[-._]?(?P<s>[0-5][0-9])(?![0-9])"
        + _AFTER_THE_SECONDS
    ),
    # Seconds, milliseconds, microseconds or nanoseconds since 1970.
    re.compile(r"(?<![\w.])(?P<number>[1-4][0-9]{9}(?:[0-9]{3}){0,3}(?:[.,][0-9]{1,9})?)(?![\w.])"),
    # Seconds since the start, as `ts -s %.s` writes them.
    re.compile(r'^["(\s]*(?P<number>[0-9]{1,9}[.,][0-9]{1,9})(?![0-9.])'),
)
_DATE = re.compile(r"(?<![0-9])(?:[0-9]{1,4}([-/._])[0-9]{1,2}\1[0-9]{1,4}|20[0-9]{6})")
# Chinese, Japanese and Korean put AM and PM before the time.
_HALF_OF_DAY = re.compile("(?P<AM>上午|午前|오전)|(?P<PM>下午|午後|오후)")
_DATE_AT_THE_END = re.compile(
    rf"(?:[A-Z][a-z]{{2}} )?(?:{_DATE.pattern}T?|[A-Z][a-z]{{2}} +[0-9]+)$"
)
# What separates a time from the line, which may go on with "::1" or with ping's "---".
_AFTER_THE_TIME = re.compile(r'^(?:[\s|;,>")\]]|:(?!:[0-9])|-(?!-))*')
_SEPARATORS = ' \t-|:;,>"[]()'
# A smaller fall is left as it is: lines may be a little out of order.
_SET_BACK = 5 * SECOND


class TimedLine(NamedTuple):
    # Nanoseconds, or None if the line has no time.
    time: int | None
    # The line without its date and time.
    text: str


class LineTimes:
    """Takes the times off the lines of one file, which must be given in order."""

    def __init__(self, replies: Sequence[str], other_lines: Sequence[str]) -> None:
        """Both are from the start of the file."""
        self.set_back_at: list[int] = []
        self.has_fractions = False
        self.zones = ZoneChanges()
        self._spelling: re.Pattern[str] | None = None
        self._is_at_the_end = False
        self._last: int | None = None
        self._date = ""
        # What midnights and a clock that was set back have added.
        self._offset = 0

        if match := _first_time_in(replies):
            self._is_at_the_end = "=" in match.string[: match.start()]
            self._spelling = match.re
        else:
            # As from `while true; do date; ping -c 1 HOST; done`.
            matches = (_first_time_in([line]) for line in other_lines)
            alone = (each for each in matches if each and not _text_after(each))
            self._spelling = next((each.re for each in alone), None)

    @property
    def are_present(self) -> bool:
        return self._spelling is not None

    def split(self, line: str, line_number: int) -> TimedLine:
        match = self._spelling.search(line) if self._spelling else None
        if match is None:
            return TimedLine(None, line)
        if "number" in match.re.groupindex:
            time = _nanoseconds(match["number"])
        elif (time_of_day := _time_of_day(match)) is None:
            return TimedLine(None, line)
        else:
            zone = "UTC" if re.search("[-+]", match["zone"]) else match["zone"].strip()
            time_of_day += self.zones.shift(zone)
            self._pass_midnights(_date_before(match), time_of_day)
            time = time_of_day
        self.has_fractions = self.has_fractions or time % SECOND != 0
        time += self._offset
        if self._last is not None and self._last - time > _SET_BACK:
            self.set_back_at.append(line_number)
            self._offset += self._last - time
            time = self._last
        self._last = time
        if self._is_at_the_end:
            before = _DATE_AT_THE_END.sub("", line[: match.start()].rstrip(_SEPARATORS))
            return TimedLine(time, before.rstrip(" \t-|;,[("))
        return TimedLine(time, _text_after(match))

    def _pass_midnights(self, date: str, time_of_day: int) -> None:
        days = _days_between(self._date, date) if date != self._date else None
        self._date = date
        if days is not None:
            self._offset += days * DAY
        elif self._last is not None and has_wrapped(self._last, self._offset + time_of_day):
            self._offset += DAY


def _first_time_in(lines: Sequence[str]) -> re.Match[str] | None:
    matches = (spelling.search(line) for line in lines for spelling in _SPELLINGS)
    return next(filter(None, matches), None)


def _text_after(match: re.Match[str]) -> str:
    return _AFTER_THE_TIME.sub("", match.string[match.end() :], count=1)


def _nanoseconds(number: str) -> int:
    value = Decimal(number.replace(",", "."))
    return int(value * SECOND / PER_SECOND[epoch_unit(value) or "s"])


def _time_of_day(match: re.Match[str]) -> int | None:
    """Since midnight in UTC, if the line has a zone."""
    half = f" {match['half']}M" if match["half"] else ""
    if not half and (marker := _HALF_OF_DAY.search(match.string, 0, match.start())):
        half = f" {marker.lastgroup}"
    minute = _start_of_minute(f"{match['h']}:{match['m']}:00{half}", match["zone"])
    if minute is None:
        return None
    decimals = (match["fraction"] or "")[1:]
    return minute + int(match["s"]) * SECOND + int(decimals.ljust(9, "0"))


@lru_cache(maxsize=16)
def _start_of_minute(clock: str, zone: str) -> int | None:
    """A zone that is not known is left out: it is the same on every line."""
    moment = split_moment(clock + zone) or split_moment(clock)
    return moment.time if moment else None


def _date_before(match: re.Match[str]) -> str:
    before = match.string[: match.start("h")][-60:]
    numeric = _DATE.search(before)
    return numeric[0] if numeric else before + (match["year"] or "")


def _days_between(earlier: str, later: str) -> int | None:
    """From 03/04 to 04/04 is a day or a month. For a log, the shorter span is the likely one."""
    spans = []
    for order in DATE_ORDERS:
        days = days_after(earlier, later, order)
        if days is not None and days >= 0:
            spans.append(days)
    return min(spans, default=None)
