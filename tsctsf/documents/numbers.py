"""Numbers from a spreadsheet, whose decimal mark depends on the country."""

import re
from collections.abc import Iterable
from decimal import Decimal

_PLAIN = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_EITHER_WAY = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
_FORMS = {
    mark: re.compile(
        rf"\+?(?=.*[0-9])(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_NAMES = {".": "point", ",": "comma"}


class NumberStyle:
    """One file has one decimal mark, which is that of its first unambiguous number."""

    def __init__(self, numbers: Iterable[str], delimiter: str) -> None:
        self._mark = next(filter(None, map(_only_reading, numbers)), None)
        self._delimiter = delimiter

    def read(self, text: str) -> Decimal:
        """Raises ValueError, whose message continues a sentence about the text."""
        text = text.strip()
        mark = self._mark
        if _PLAIN.fullmatch(text) and (mark == "." or "." not in text):
            return Decimal(text)
        if mark is None and _EITHER_WAY.fullmatch(text):
            if "," in text or self._delimiter == ";":
                raise ValueError("may be a fraction or thousands; add a decimal, or drop the mark")
            mark = "."
        mark = mark or "."
        if not _FORMS[mark].fullmatch(text) or text[0] in "eE":
            raise ValueError(f"is not a number with a decimal {_NAMES[mark]}, like the others")
        grouping = "' " + ("," if mark == "." else ".")
        try:
            return Decimal(text.translate(dict.fromkeys(map(ord, grouping))).replace(",", "."))
        except ArithmeticError:
            raise ValueError("is not a number") from None


def _only_reading(text: str) -> str | None:
    marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text.strip())]
    return marks[0] if len(marks) == 1 else None
