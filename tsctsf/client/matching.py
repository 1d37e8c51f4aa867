"""Expectations: an object matches a subset, an array item by item, and null means absent."""

from typing import Any

from tsctsf.documents.shape import child, quote


def difference(expected: Any, actual: Any, pointer: str = "") -> str | None:
    """The first place where `actual` falls short, in words; None when it matches."""
    where = pointer[1:].replace("/", ".") or "it"
    if isinstance(expected, dict) and isinstance(actual, dict):
        pairs = [(key, value, actual.get(key)) for key, value in expected.items()]
    elif isinstance(expected, list) and isinstance(actual, list):
        if len(expected) != len(actual):
            return f"{where} has {len(actual)} items, not {len(expected)}"
        pairs = [(index, value, actual[index]) for index, value in enumerate(expected)]
    elif expected == actual and isinstance(expected, bool) == isinstance(actual, bool):
        return None
    else:
        return f"{where} is {_show(actual)}, not {_show(expected)}"
    found = (difference(wanted, got, child(pointer, key)) for key, wanted, got in pairs)
    return next(filter(None, found), None)


def _show(value: Any) -> str:
    return "absent" if value is None else quote(value)
