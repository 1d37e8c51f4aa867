"""Request bodies: strict JSON (TS 29.501 6.2) into Structs."""

import codecs
import json
from typing import Any, TypeVar

import msgspec

from tsctsf.base.errors import Problem, invalid
from tsctsf.documents.shape import Flaw, child, find_flaws
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29571 import InvalidParam

MAX_NESTING = 32

T = TypeVar("T")

_NULLABLE = ("/tscaiInputDl", "/tscaiInputUl")


class _Members(list[tuple[str, Any]]):
    """An object's members as they were written, repeats included."""


def without_bom(body: bytes) -> bytes:
    return body.removeprefix(codecs.BOM_UTF8)


def parse(body: bytes) -> Any:
    """Plain data from JSON that has no repeated key and is not nested too deeply."""
    try:
        # msgspec judges the syntax: the standard library also takes NaN and lone surrogates.
        data = msgspec.json.decode(body)
        _check_structure(json.loads(body.decode(), object_pairs_hook=_Members), "", 1)
    except RecursionError:
        raise _too_deep() from None
    except UnicodeDecodeError:
        raise _malformed("the body is not UTF-8") from None
    except (msgspec.DecodeError, ValueError) as error:
        reason = str(error).removeprefix("JSON is malformed: ") if body else "it is empty"
        raise _malformed(f"the body is not valid JSON: {reason}") from None
    return data


def parse_object(body: bytes) -> dict[str, Any]:
    data = parse(body)
    if not isinstance(data, dict):
        raise _malformed("the body must be a JSON object")
    return data


def decode(body: bytes, model: type[T]) -> tuple[T, list[Finding]]:
    """Decode a 3GPP body. Unknown and null attributes are dropped, each with a finding."""
    try:
        value = msgspec.json.decode(body, type=model)
    except (msgspec.DecodeError, RecursionError, ValueError):
        pass
    else:
        # With no escapes, every string is two quotation marks. If encoding gives them all back,
        # no key was repeated, unknown or null, and the type has bounded the nesting.
        if b"\\" not in body and body.count(b'"') == msgspec.json.encode(value).count(b'"'):
            return value, []
    return convert(parse(body), model)


def convert(data: Any, model: type[T]) -> tuple[T, list[Finding]]:
    """Like `decode`, for parsed data."""
    value = _convert(data, model, refuse=("missing", "wrong"))
    if msgspec.to_builtins(value) == data:
        return value, []
    found = []
    for flaw in find_flaws(data, model, check_values=False):
        if flaw.kind == "unknown":
            found.append(findings.UNKNOWN_ATTRIBUTE.broken(flaw.pointer, flaw.reason))
        elif not flaw.pointer.endswith(_NULLABLE):
            found.append(findings.NULL_ATTRIBUTE.broken(flaw.pointer, flaw.reason))
    return value, found


def convert_exactly(data: Any, model: Any) -> Any:
    """Convert control input, in which an unknown key is an error."""
    if flaws := [each for each in find_flaws(data, model) if each.kind != "null"]:
        raise _refusal(flaws)
    return _convert(data, model, refuse=())


def refuse_unknown_keys(data: Any, model: Any) -> None:
    flaws = find_flaws(data, model, check_values=False)
    if unknown := [flaw for flaw in flaws if flaw.kind == "unknown"]:
        raise _refusal(unknown)


def _convert(data: Any, model: type[T], refuse: tuple[str, ...]) -> T:
    try:
        return msgspec.convert(data, model)
    except (msgspec.ValidationError, OverflowError) as error:
        flaws = [flaw for flaw in find_flaws(data, model) if flaw.kind in refuse]
        raise _refusal(flaws or [Flaw("wrong", "", f"is refused: {error}", True)]) from None


def _refusal(flaws: list[Flaw]) -> Problem:
    first = flaws[0]
    if not first.pointer:
        cause = "INVALID_MSG_FORMAT"
    elif first.kind == "missing":
        cause = "MANDATORY_IE_MISSING"
    else:
        cause = "MANDATORY_IE_INCORRECT" if first.mandatory else "OPTIONAL_IE_INCORRECT"
    detail = f"{first.pointer or 'the body'} {first.reason}"
    if len(flaws) > 1:
        detail += f" (and {len(flaws) - 1} more)"
    params = [InvalidParam(param=flaw.pointer, reason=flaw.reason) for flaw in flaws]
    return Problem(400, cause, detail, params)


def _check_structure(node: Any, pointer: str, depth: int) -> None:
    if not isinstance(node, list):
        return
    if depth > MAX_NESTING:
        raise _too_deep()
    seen: set[str | int] = set()
    for key, value in node if isinstance(node, _Members) else enumerate(node):
        if key in seen:
            raise invalid("INVALID_MSG_FORMAT", child(pointer, key), "is repeated")
        seen.add(key)
        if isinstance(value, list):
            _check_structure(value, child(pointer, key), depth + 1)


def _malformed(detail: str) -> Problem:
    return Problem(400, "INVALID_MSG_FORMAT", detail)


def _too_deep() -> Problem:
    return _malformed(f"the body is nested more than {MAX_NESTING} levels deep")
