"""Says where plain data differs from a type.

msgspec stops at the first fault and names no dictionary keys. This walk runs only on input that
msgspec has refused, or that holds more than msgspec took from it.
"""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any, Literal, NamedTuple

import msgspec

from tsctsf.documents.annotations import Variant, members, options, tagged_structs
from tsctsf.journal.entries import redact

FlawKind = Literal["missing", "wrong", "unknown", "null"]

_MAX_FLAWS_OF_A_KIND = 20
_LONGEST_QUOTE = 60
_LONGEST_KEY = 100
_LONGEST_SECRET = 1000
_SECRET_POINTER = re.compile("Token$|/sinkCredential$|/webhook$")
_NOUNS = {str: "a string", int: "a whole number", float: "a number", bool: "true or false"}
_NOUNS |= {list: "an array", dict: "an object"}


class Flaw(NamedTuple):
    kind: FlawKind
    pointer: str
    reason: str
    # Whether every attribute on the way to it is required.
    mandatory: bool
    # The keys of the object that should stand there, or that holds the unknown key.
    keys: Collection[str] = ()
    # For an unknown key, the known ones that it is likely to mean.
    near_names: Collection[str] = ()

    @property
    def advice(self) -> str:
        """The reason, and the keys to choose from where it suggests none."""
        listed = self.keys and not self.near_names
        return f"{self.reason}; the keys are: {', '.join(self.keys)}" if listed else self.reason


def child(pointer: str, key: str | int) -> str:
    """Extend a JSON Pointer (RFC 6901)."""
    return f"{pointer}/{str(key)[:_LONGEST_KEY].replace('~', '~0').replace('/', '~1')}"


def quote(value: Any) -> str:
    if isinstance(value, dict | list):
        return _NOUNS[dict if isinstance(value, dict) else list]
    text = redact(msgspec.json.encode(value, enc_hook=repr).decode()[:_LONGEST_SECRET])
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def near_names(name: str, known: Iterable[str]) -> list[str]:
    """The nearest known name, if any is near. "reqGbr" gives both its Dl and Ul forms."""
    by_lower_case = {each.lower(): each for each in known}
    nearest = difflib.get_close_matches(name[:_LONGEST_KEY].lower(), by_lower_case, n=1)
    if not nearest:
        return []
    pair = [each for each in by_lower_case.values() if re.sub("Dl|Ul", "", each) == name]
    return pair or [by_lower_case[nearest[0]]]


def did_you_mean(names: Collection[str]) -> str:
    return f"; did you mean {' or '.join(names)}?" if names else ""


def suggestion(name: str, known: Iterable[str]) -> str:
    """'; did you mean X?' for the nearest known name, or nothing when none is near."""
    return did_you_mean(near_names(name, known))


def find_flaws(data: Any, annotation: Any, *, check_values: bool = True) -> list[Flaw]:
    walk = _Walk(check_values)
    walk.value(data, annotation, "", mandatory=True)
    return walk.flaws


def near_misses(data: Any, annotation: Any) -> list[Flaw]:
    """The unknown keys that look like known ones."""
    flaws = find_flaws(data, annotation, check_values=False)
    return [each for each in flaws if each.near_names]


class _Walk:
    def __init__(self, check_values: bool) -> None:
        self.flaws: list[Flaw] = []
        self._check_values = check_values
        self._counts: Counter[FlawKind] = Counter()

    def value(self, data: Any, annotation: Any, pointer: str, mandatory: bool) -> None:
        choices = options(annotation)
        if self._full("wrong") or any(each.kind is Any for each in choices):
            return
        for choice in choices:
            if isinstance(data, dict) and choice.is_struct:
                if struct := self._choose(data, annotation, pointer, choice.kind):
                    self._struct(data, struct, pointer, mandatory)
                return
            if choice.kind in (list, dict) and isinstance(data, choice.kind):
                self._container(data, choice, pointer, mandatory)
                return
        if self._check_values:
            try:
                msgspec.convert(data, annotation)
            except (msgspec.ValidationError, OverflowError):
                given = "" if _SECRET_POINTER.search(pointer) else f", not {quote(data)}"
                keys = next((members(each.kind) for each in choices if each.is_struct), ())
                keys = () if tagged_structs(annotation) else keys
                self._add("wrong", pointer, f"must be {_describe(choices)}{given}", mandatory, keys)
            else:
                if data is not None:
                    for choice in choices:
                        self._apply_rule(data, choice, pointer, mandatory)

    def _choose(self, data: dict[str, Any], annotation: Any, pointer: str, first: Any) -> Any:
        by_tag = tagged_structs(annotation)
        if not by_tag:
            return first
        name = first.__struct_config__.tag_field
        tag = data.get(name)
        if isinstance(tag, str) and tag in by_tag:
            return by_tag[tag]
        reason = f"must be one of {', '.join(by_tag)}{suggestion(str(tag), by_tag)}"
        self._add("wrong" if name in data else "missing", child(pointer, name), reason, True)
        return None

    def _struct(self, data: dict[str, Any], struct: Any, pointer: str, mandatory: bool) -> None:
        known = members(struct)
        for name, value in data.items():
            member = known.get(name)
            if member is None:
                if name != struct.__struct_config__.tag_field and not self._full("unknown"):
                    near = near_names(str(name), known)
                    reason = f"is not known{did_you_mean(near)}"
                    self._add("unknown", child(pointer, name), reason, False, known, near)
            elif value is None and member.default is None:
                self._add("null", child(pointer, name), "is null", False)
            else:
                self.value(value, member.type, child(pointer, name), mandatory and member.required)
        for name, member in known.items():
            if member.required and name not in data:
                self._add("missing", child(pointer, name), "is required", True)

    def _container(self, data: Any, choice: Variant, pointer: str, mandatory: bool) -> None:
        least = (choice.meta and choice.meta.min_length) or 0
        most = choice.meta and choice.meta.max_length
        if len(data) < least or (most and len(data) > most):
            bounds = f"{least} to {most}" if most else f"{least} or more"
            self._add("wrong", pointer, f"must have {bounds} items, not {len(data)}", mandatory)
            return
        before = len(self.flaws)
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            self.value(item, choice.args[-1], child(pointer, key), mandatory)
        if self._check_values and len(self.flaws) == before:
            self._apply_rule(data, choice, pointer, mandatory)

    def _apply_rule(self, data: Any, choice: Variant, pointer: str, mandatory: bool) -> None:
        """Apply a rule that msgspec cannot check, such as a rule about the items together."""
        rule = choice.meta and choice.meta.extra and choice.meta.extra["flaw"]
        if rule and (reason := rule(data)):
            self._add("wrong", pointer, reason, mandatory)

    def _full(self, kind: FlawKind) -> bool:
        return self._counts[kind] >= _MAX_FLAWS_OF_A_KIND

    def _add(
        self,
        kind: FlawKind,
        pointer: str,
        reason: str,
        mandatory: bool,
        keys: Collection[str] = (),
        near: Collection[str] = (),
    ) -> None:
        if not self._full(kind):
            self._counts[kind] += 1
            self.flaws.append(Flaw(kind, pointer, reason, mandatory, keys, near))


def _describe(choices: tuple[Variant, ...]) -> str:
    if any(each.kind is float for each in choices):
        choices = tuple(each for each in choices if each.kind is not int)
    return " or ".join(dict.fromkeys(_describe_one(each) for each in choices))


def _describe_one(choice: Variant) -> str:
    if choice.kind is Literal:
        return "one of " + ", ".join(map(str, choice.args))
    noun = _NOUNS.get(choice.kind, "an object")
    meta = choice.meta
    if meta is None:
        return noun
    if meta.description:
        return meta.description
    if choice.kind is str:
        return f"{noun} of {meta.min_length or 0} to {meta.max_length} characters"
    if meta.ge is None:
        return noun
    if meta.le is None or meta.le > 2**62:
        return f"{noun} of at least {meta.ge}" if meta.ge > -(2**62) else f"{noun} of 64 bits"
    return f"{noun} from {meta.ge} to {meta.le}"
