"""Reads unquoted text, from YAML or an environment variable, as the type that its field needs."""

import re
from typing import Any, Literal

from tsctsf.documents.annotations import options

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_JSON_INTEGER = re.compile(r"-?(0|[1-9][0-9]{0,29})")
_JSON_FRACTION = re.compile(r"-?(0|[1-9][0-9]{0,29})\.[0-9]+")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


def read_scalar(text: str, annotation: Any) -> Any:
    """Text that does not fit is returned as it is, for validation to refuse with its reason."""
    choices = options(annotation)
    kinds = {choice.kind for choice in choices}
    if Any in kinds:
        return _guess(text)
    if Literal in kinds:
        allowed = (arg for choice in choices if choice.kind is Literal for arg in choice.args)
        return next((value for value in allowed if str(value) == text), text)
    if str in kinds:
        return text
    if bool in kinds and text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if kinds & {int, float} and _INTEGER.fullmatch(text):
        return int(text)
    if kinds & {int, float} and _NUMBER.fullmatch(text):
        return float(text)
    return text


def _guess(text: str) -> Any:
    """Where no type is known, only what JSON would write is a number or a truth value."""
    if text in ("true", "false"):
        return text == "true"
    if _JSON_INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _JSON_FRACTION.fullmatch(text) else text
