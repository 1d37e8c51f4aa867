"""Reads the times in one column of a table.

A time is a number, whose unit the column's first cell settles, or a text that `dates.py` splits.
Times are read in order, since a time of day needs the one before: 23:59:59 and then 00:00:01 are
2 s apart.
"""

import re
from decimal import Decimal

from tsctsf.base.clock import MILLISECOND, SECOND
from tsctsf.documents.numbers import NumberStyle
from tsctsf.traces.amounts import Amounts, NeedsUnit
from tsctsf.traces.dates import (
    DAY,
    FIRST_EPOCH_SECOND,
    day_of,
    days_after,
    epoch_unit,
    has_wrapped,
    split_moment,
)
from tsctsf.traces.mapping import PACKED_TIME
from tsctsf.traces.units import (
    QUANTITY,
    scale_of,
)
from tsctsf.traces.zones import ZoneChanges

_SPREADSHEET_DATE = re.compile(r"[4-6][0-9]{4}[.,][0-9]{5,}")
_PACKED_DATE = re.compile(
    r"(20[0-9]{2}[01][0-9][0-3][0-9][0-2][0-9][0-5][0-9])"
    r"(?:([0-5][0-9])(?:\.([0-9]+)|([0-9]{3}))?)?"
)
_PACKED_TIME = re.compile(r"([0-9]{1,6})([.,][0-9]+)?")
# The days of "1 days 00:00:05", as pandas and Python write a span.
_DAYS_AND_TIME = re.compile(r"([0-9]{1,5}) days?,?")
_MINUTES_AND_SECONDS = re.compile(r"([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]{1,9})?)")
_LARGEST_PLAIN_SECONDS = 10**11


class Times:
    """Nanoseconds, from whatever origin the column has. The rows must be read in order."""

    def __init__(self, unit: str | None, order: str, style: NumberStyle, *, mapped: bool) -> None:
        # How the column was understood, in words for the report.
        self.reading = ""
        # The unit, if the column is a plain count and no date or time since 1970.
        self.count_unit: str | None = None
        self._unit = unit
        self._order = order
        self._style = style
        self._trusts_unit = mapped
        self._amounts: Amounts | None = None
        self._was_rounded = False
        self._last_of_day = self._turned = 0
        # The date of the row before, and its day.
        self._date, self._day = "", 0
        self._zones = ZoneChanges()
        self.doubts = self._zones.doubts

    def read(self, cell: str, date: str = "") -> int:
        if self._unit == PACKED_TIME:
            if not (packed := _PACKED_TIME.fullmatch(cell)):
                raise ValueError("is not a time of day like 235959")
            digits = packed[1].zfill(6)
            cell = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}{packed[2] or ''}"
        elif not (self._unit or self._amounts) and (packed := _PACKED_DATE.fullmatch(cell)):
            cell = f"{packed[1]}{packed[2] or '00'}.{packed[3] or packed[4] or 0}"
            return self._moment(cell, date)
        match = QUANTITY.fullmatch(cell)
        if match is None or cell.count(".") > 1:
            return self._moment(cell, date)
        if not self._unit and _SPREADSHEET_DATE.fullmatch(cell):
            raise NeedsUnit("may be a spreadsheet's date in days (d), or seconds (s)", "d")
        number = self._style.read(match[1])
        amounts = self._amounts or self._begin(number, match[2])
        if "e" in cell or "E" in cell:
            self._refuse_rounding(number)
        time = round(amounts.scaled(number, match[2]) * MILLISECOND)
        if not date or time >= FIRST_EPOCH_SECOND * SECOND:
            return time
        return self._midnight(date) + time

    def _midnight(self, date: str) -> int:
        if days := _DAYS_AND_TIME.fullmatch(date):
            return int(days[1]) * DAY
        if date != self._date:
            if (day := day_of(date, self._order)) is None:
                raise ValueError(f'is on "{date[:40]}", which is not a date')
            later = days_after(self._date, date, self._order)
            self._date, self._day = date, day if later is None else self._day + later
        return self._day * DAY

    def _begin(self, first: Decimal, own_unit: str) -> Amounts:
        """Settles the unit of a column of numbers by its first one."""
        epoch = epoch_unit(first)
        unit = own_unit or self._unit
        if not unit and not epoch and first >= _LARGEST_PLAIN_SECONDS:
            raise NeedsUnit("is too large for seconds, and no time since 1970", "us")
        if unit and epoch and not (own_unit or self._trusts_unit):
            stated, likely = scale_of(unit, "time"), scale_of(epoch, "time")
            if stated and likely and likely < stated:
                raise NeedsUnit(f"looks like {epoch} since 1970, but the header says {unit}", epoch)
        self._amounts = Amounts("time", self._unit or epoch, self._style)
        if epoch and not unit:
            self.reading = f"{epoch} since 1970"
        else:
            self.reading = self.count_unit = unit or "s"
        return self._amounts

    def _refuse_rounding(self, number: Decimal) -> None:
        """Two times in a row like 1.60411E+12, whose last digit is worth more than a second."""
        assert self._amounts is not None
        step = Decimal(1).scaleb(int(number.as_tuple().exponent))
        is_rounded = number >= FIRST_EPOCH_SECOND and self._amounts.scaled(step, "") > 1000
        if is_rounded and self._was_rounded:
            raise ValueError("was rounded by a spreadsheet; export the time with all its digits")
        self._was_rounded = is_rounded

    def _moment(self, cell: str, date: str) -> int:
        short = _MINUTES_AND_SECONDS.fullmatch(cell)
        if short and (len(short[2]) > 2 or scale_of(self._unit or "", "time") == 1000):
            self.reading = "minutes and seconds"
            seconds = int(short[1]) * 60 + Decimal(short[2].replace(",", "."))
            return self._unwound(int(seconds * SECOND), 3600 * SECOND)
        moment = split_moment(cell)
        if moment and (date := moment.date or date):
            self.reading = "date and time"
            return self._midnight(date) + moment.time + self._zones.shift(moment.zone)
        if moment is None:
            raise ValueError("must be seconds, hh:mm:ss, or a time like 2030-01-01T08:00:00")
        if not moment.has_seconds and not self._unit:
            raise NeedsUnit("may be hours and minutes (min), or minutes and seconds (s)", "s")
        self.reading = "time of day"
        shift = self._zones.shift(moment.zone)
        return self._unwound((moment.time + shift) % DAY if shift else moment.time, DAY)

    def _unwound(self, time: int, turn: int) -> int:
        """`turn` is a day, or an hour for mm:ss."""
        if self._last_of_day < turn and has_wrapped(self._last_of_day, time, turn):
            self._turned += turn
        self._last_of_day = time
        return self._turned + time
