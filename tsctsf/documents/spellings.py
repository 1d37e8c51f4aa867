"""Values as people type them, in the one spelling that their type has.

This is for settings, scenarios and the control API. 3GPP bodies are read strictly. A value with no
single clear meaning is left as it is, for validation to refuse with its reason.
"""

import contextlib
import re
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any, Literal

import msgspec

from tsctsf.documents.annotations import Variant, member_type, options, plain_letters
from tsctsf.documents.durations import milliseconds_in
from tsctsf.documents.scalars import read_scalar

_LONGEST = 4096
# A capital B after a prefix, with small letters or none behind it, may mean bytes.
_RATE = re.compile(
    r"([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9])?)\s*(?=[A-Za-z])([kKmMgGtT]?)"
    r"(?:BPS|bps|b/s(?:ec)?|(?i:bits?(?:/s(?:ec)?|ps)?))?"
)
_PERCENTAGE = re.compile(r"([0-9]*\.?[0-9]+)\s*%")
_MS_BY_KEY_ENDING = {"Ms": 1, "Seconds": 1000, "seconds": 1000, "retryAfter": 1000}


def respelled(data: Any, annotation: Any, key: str = "") -> Any:
    choices = options(annotation)
    if data is None or any(each.kind is Any for each in choices):
        return data
    if isinstance(data, dict):
        return {
            name: respelled(value, member_type(annotation, name, data), str(name))
            for name, value in data.items()
        }
    for choice in choices:
        if choice.kind is list:
            return _items(data, choice.args[0], key)
    if isinstance(data, list) or _fits(data, annotation):
        return data
    readings = _readings(_as_text(data), choices, key)
    return next((each for each in readings if _fits(each, annotation)), data)


def _items(data: Any, annotation: Any, key: str) -> Any:
    if isinstance(data, list | tuple | set | frozenset):
        return [respelled(each, annotation, key) for each in data]
    # With a comma, it could be one item or several.
    alone = respelled(data, annotation, key)
    return [alone] if _fits(alone, annotation) and "," not in str(data) else data


def _fits(value: Any, annotation: Any) -> bool:
    try:
        msgspec.convert(value, annotation)
    except (msgspec.ValidationError, OverflowError):
        return False
    return isinstance(value, str | int | float)


def _as_text(value: Any) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    return str(value).strip()[:_LONGEST]


def _readings(text: str, choices: tuple[Variant, ...], key: str) -> Iterator[Any]:
    kinds = {choice.kind for choice in choices}
    is_python_constant = text in ("True", "False")
    if bool in kinds:
        yield read_scalar(text, bool)
    if kinds & {int, float}:
        yield from map(_whole_if_possible, _numbers(text, key))
    if Literal in kinds:
        allowed = (arg for choice in choices if choice.kind is Literal for arg in choice.args)
        yield from (value for value in allowed if plain_letters(str(value)) == plain_letters(text))
    if str in kinds and not is_python_constant:
        scheme, mark, rest = text.partition("://")
        yield from (text, scheme.lower() + mark + rest, text.upper(), text.lower())
        yield re.sub("(?<=^.{10}) (?=[0-9]{2}:)", "T", text)
        if rate := _RATE.fullmatch(text):
            yield f"{Decimal(rate[1]):f} {rate[2].upper()}bps"


def _numbers(text: str, key: str) -> Iterator[Decimal]:
    number = read_scalar(re.sub("(?<=[0-9])_(?=[0-9])", "", text), float)
    if not isinstance(number, str):
        yield Decimal(str(number))
    elif percentage := _PERCENTAGE.fullmatch(text):
        if key in ("packetErrorRate", "per", "probability"):
            yield Decimal(percentage[1]) / 100
    elif unit := next((ms for end, ms in _MS_BY_KEY_ENDING.items() if key.endswith(end)), None):
        with contextlib.suppress(ValueError):
            if text.startswith("P"):  # A timedelta that has passed through JSON.
                text = _as_text(msgspec.convert(text, timedelta))
            sign = -1 if text.startswith("-") else 1
            yield sign * milliseconds_in(text.removeprefix("-")) / unit


def _whole_if_possible(number: Decimal) -> int | float:
    return int(number) if number == number.to_integral_value() else float(number)
