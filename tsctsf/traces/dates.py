"""Dates and times, in their usual spellings. Tables and logs both read theirs with this.

A text is first split into its date, left as written, and its time of day. The date becomes a day
only later, because 03/04/2030 alone does not say which part is the month. `possible_orders` settles
that for a whole column: an order is possible if every date exists in it and the dates rise. Orders
that give the same spans count as one, since a trace needs only the spans.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from tsctsf.base.clock import SECOND

DAY = 86_400 * SECOND
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# The years 1990 and 2100, in seconds since 1970.
FIRST_EPOCH_SECOND = 631_152_000
_LAST_EPOCH_SECOND = 4_102_444_800

# What may follow a time: AM or PM, the name of a zone, and an offset.
_AFTER = (
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\.?)?(?: ?(?P<zone>Z|[A-Z]{2,4}[TC]|ME[S]?Z))?"
    r"(?: ?(?P<sign>[-+])(?P<zh>[0-9]{2}):?(?P<zm>[0-9]{2})?)?"
)
_FRACTION = r"(?:(?:[.,]|:(?=[0-9]{3}))(?P<f>[0-9]{1,18}))?"
_FORMS = [
    re.compile(form)
    for form in (
        # Colons mark the time, wherever it stands: "Thu Jan 16 12:10:03 UTC 2020".
        r"(?P<date>|.*?[0-9]{4}:|[^:]*?[ T_-])(?P<h>[0-9]{1,4}):(?P<m>[0-5][0-9])"
        rf"(?::(?P<s>[0-5][0-9]|60){_FRACTION})?{_AFTER}(?P<year> [0-9]{{4}})?",
        # As in a file's name: "2020.01.16_12.10.03", "20200116T121003".
        r"(?P<date>[0-9]{8}|[0-9]{1,4}[-/._][0-9]{1,2}[-/._][0-9]{1,4}(?=[ T_-]))[ T_-]?"
        r"(?P<h>[0-9]{2})[-._]?(?P<m>[0-5][0-9])"
        rf"(?:[-._]?(?P<s>[0-5][0-9]){_FRACTION})?{_AFTER}(?P<year>)",
    )
]
# The zones of summer time. `zones.py` has the rest, for a file whose zone changes.
_SUMMER = re.compile(r".*DT|[CEW]EST|BST|MESZ")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NUMERIC = re.compile(r"([0-9]{1,4})([-/._])([0-9]{1,2})\2 ?([0-9]{1,4})")
_LONGEST = 80
# For a date with no year, so that February 29 exists.
_LEAP_YEAR = "2004"
_LEAP_DAY = date(2004, 2, 29).toordinal()


class Moment(NamedTuple):
    # As written; empty for a time of day alone.
    date: str
    # Nanoseconds since that date's midnight: in UTC, or else in its zone's winter time.
    time: int
    has_seconds: bool
    # The name of its zone, "UTC" if it has an offset, or empty. Only an offset is in `time`.
    zone: str = ""


def split_moment(text: str) -> Moment | None:
    if len(text) > _LONGEST:
        return None
    # A date by its week is left to the standard library.
    if "-W" not in text:
        for form in _FORMS:
            if match := form.fullmatch(text):
                day = match["date"].strip(" T_-:,") if match["date"][:1] != "T" else match["date"]
                return _moment(day + (match["year"] or ""), match)
    if is_date(text):
        return Moment(text, 0, True)
    try:
        rare = datetime.fromisoformat(text.replace("/", "-"))
    except ValueError:
        return None
    rare = rare.replace(tzinfo=rare.tzinfo or UTC)
    since = rare - datetime(rare.year, rare.month, rare.day, tzinfo=UTC)
    return Moment(rare.date().isoformat(), round(since.total_seconds() * 10**6) * 1000, True)


def epoch_unit(number: Decimal) -> str | None:
    """The unit of a time since 1970. Its size tells, since the units' ranges do not overlap."""
    for unit, per_second in PER_SECOND.items():
        if FIRST_EPOCH_SECOND * per_second <= number < _LAST_EPOCH_SECOND * per_second:
            return unit
    return None


def has_wrapped(before: int, now: int, period: int = DAY) -> bool:
    """Whether a time of day has passed midnight: it has fallen by more than half the period."""
    return before - now > period // 2


def is_date(text: str) -> bool:
    if is_day_number(text):
        return False
    return any(day_of(text, order) is not None for order in _orders(text))


def is_day_number(text: str) -> bool:
    """A spreadsheet's date without its format. Only a header can tell it from other numbers."""
    return len(text) == 5 and bool(re.fullmatch("[3-6][0-9]{4}", text))


def date_in(cell: str) -> str:
    """The date in a cell that is known to hold one, or nothing."""
    moment = split_moment(cell)
    return moment.date if moment else _day_number_in(cell)


@lru_cache(maxsize=64)
def day_of(text: str, order: str) -> int | None:
    """Days since the year 1. `order` counts only where the text leaves it open."""
    numbers = re.findall("[0-9]+", text[:_LONGEST])
    names = [word[:3].lower() for word in re.findall("[A-Za-z]{3,}", text[:_LONGEST])]
    months = [_MONTHS.index(name) + 1 for name in names if name in _MONTHS]
    if months and len(numbers) in (1, 2):
        # A system log has no year.
        day, year = sorted([*numbers, _LEAP_YEAR][:2], key=lambda number: len(number) == 4)
        parts = {"y": year, "m": str(months[0]), "d": day}
    elif re.fullmatch("[0-9]{8}", text):
        parts = {"y": text[:4], "m": text[4:6], "d": text[6:]}
    elif is_day_number(text):
        return date(1899, 12, 30).toordinal() + int(text)
    elif _NUMERIC.fullmatch(text):
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    else:
        return None
    try:
        century = 2000 if len(parts["y"]) <= 2 else 0
        return date(century + int(parts["y"]), int(parts["m"]), int(parts["d"])).toordinal()
    except (ValueError, OverflowError):
        return None


def days_after(earlier: str, later: str, order: str) -> int | None:
    """Dates with no year may pass New Year, and have a February 29 only if one of them is it."""
    first, second = day_of(earlier, order), day_of(later, order)
    if first is None or second is None:
        return None
    if any(len(re.findall("[0-9]+", each)) > 1 or each.isdigit() for each in (earlier, later)):
        return second - first
    if first - second > 366 // 2:
        return second + 366 - first - (second > _LEAP_DAY)
    return second - first - (first < _LEAP_DAY < second)


def leaves_order_open(text: str) -> bool:
    return len(_orders(text)) > 1


def possible_orders(dates: Iterable[str]) -> list[str]:
    """The orders of day and month in which these dates exist and rise; one, if all agree."""
    distinct = list(dict.fromkeys(dates))
    readings: dict[tuple[int, ...], str] = {}
    for order in _orders(distinct[0]):
        days = [day for text in distinct if (day := day_of(text, order)) is not None]
        if len(days) == len(distinct) and days == sorted(days):
            readings.setdefault(tuple(day - days[0] for day in days), order)
    return list(readings.values())


def _day_number_in(cell: str) -> str:
    return cell if is_day_number(cell) else ""


def _orders(text: str) -> tuple[str, ...]:
    match = _NUMERIC.fullmatch(text)
    if match is None or len(match[1]) == 4 or (match[2] == "." and len(match[4]) == 4):
        return ("dmy",)
    return ("dmy", "mdy") if len(match[4]) == 4 or match[2] == "/" else ("dmy", "mdy", "ymd")


def _moment(day: str, match: re.Match[str]) -> Moment | None:
    hours = int(match["h"])
    if (day and hours > 24) or (match["half"] and hours > 12):
        return None
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "Pp" else 0)
    minutes = hours * 60 + int(match["m"])
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (int(match["zh"]) * 60 + int(match["zm"] or 0))
    elif match["zone"] and _SUMMER.fullmatch(match["zone"]):
        minutes -= 60
    fraction = int((match["f"] or "").ljust(9, "0")[:9])
    time = (minutes * 60 + int(match["s"] or 0)) * SECOND + fraction
    zone = "UTC" if match["sign"] else match["zone"] or ""
    return Moment(day, time, bool(match["s"] or match["half"]), zone)
