"""Reads the amounts in one column. The unit is the cell's, else the column's, else the usual."""

from decimal import Decimal

from tsctsf.documents.numbers import NumberStyle
from tsctsf.traces.units import (
    EXAMPLES,
    NO_VALUE,
    QUANTITY,
    USUAL,
    BytesOrBits,
    Measure,
    scale_of,
)

_MOST: dict[Measure, int] = {"time": 10**16, "rate": 10**18, "delay": 86_400_000, "share": 1}
_PREFIXES = {"k": "kbps", "K": "kbps", "M": "Mbps", "G": "Gbps", "Bps": "bps"}


class NeedsUnit(ValueError):
    """The cell cannot be read until a mapping gives its unit. `unit` is the likely one."""

    def __init__(self, cause: str, unit: str) -> None:
        super().__init__(cause)
        self.unit = unit


class Amounts:
    """Reads cells as bits per second, milliseconds or shares of 1.

    Raises ValueError, whose message continues a sentence about the cell.
    """

    def __init__(self, measure: Measure, unit: str | None, style: NumberStyle) -> None:
        self.measure = measure
        self.unit = USUAL.get(measure) if unit is None else unit
        self.units_seen: dict[str, None] = {}
        self._style = style

    def read(self, cell: str) -> Decimal | None:
        if match := QUANTITY.fullmatch(cell):
            return self.scaled(self._style.read(match[1]), match[2])
        if cell.lower() in NO_VALUE:
            return None
        raise ValueError("is not a number of 0 or more; an empty cell means no change")

    def scaled(self, number: Decimal, own_unit: str) -> Decimal:
        unit = own_unit or self.unit
        if unit is None:
            if not number:
                return number
            raise NeedsUnit("has no unit, in the cell or the header", "Mbps")
        try:
            scale = scale_of(_PREFIXES.get(unit, unit), self.measure)
        except BytesOrBits as error:
            raise ValueError(f"is not clear: {error}; write it like Mbps or MB/s") from None
        if scale is None:
            raise ValueError(f"must have one of the units {EXAMPLES[self.measure]}")
        self.units_seen[unit] = None
        if (amount := number * scale) <= _MOST[self.measure]:
            return amount
        if self.measure == "share" and not unit:
            raise NeedsUnit("is too large for a share of 1", "%")
        raise ValueError("is too large")
