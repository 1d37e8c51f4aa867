"""Feature negotiation, for every API (TS 29.500 6.6.2, TS 29.122 5.2.7).

An AF names the optional features that it supports as a hexadecimal bit mask, in which feature n is
bit n - 1. Each API has a table of its features and of the attributes that need them. An attribute
that comes without its feature gets a finding, which gives the mask that would correct the request.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from tsctsf.documents.annotations import members
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.base import Model
from tsctsf.models.ts29571 import feature_mask, format_features, parse_features

_REMEMBERED_MASKS = 256


class Feature(NamedTuple):
    number: int
    name: str
    # The attributes that need it, as paths with spaces between them. In a path, * is every item
    # of an array and =NAME is that value, alone or as an item. Of two features with a path, either
    # does.
    attributes: str = ""
    # The number of a feature without which this one is off.
    needs: int | None = None
    # Without these features it works, but the answer does not name it as agreed.
    presumes: tuple[int, ...] = ()


class FeatureTable:
    def __init__(self, key: str, features: Sequence[Feature]) -> None:
        """`key` is the attribute in which the AF names its features."""
        self.key = key
        self._features = {each.number: each for each in features}
        self.supported = feature_mask(*self._features)
        self.attributes = frozenset(path for each in features for path in each.attributes.split())
        # An AF names the same features in every request.
        self.agree = lru_cache(_REMEMBERED_MASKS)(self._agree)
        self._forbidden = lru_cache(_REMEMBERED_MASKS)(self._find_forbidden)

    def _agree(self, named: str | None) -> str:
        """The features that both sides support."""
        agreed = parse_features(named) & self.supported
        for feature in self._features.values():
            if feature.needs and not agreed & feature_mask(feature.needs):
                agreed &= ~feature_mask(feature.number)
        return format_features(agreed)

    def in_answer(self, agreed: str | None) -> str:
        """Leaves out each feature that lacks one that it presumes."""
        mask = parse_features(agreed)
        for feature in self._features.values():
            if feature_mask(*feature.presumes) & ~mask:
                mask &= ~feature_mask(feature.number)
        return format_features(mask)

    def check(
        self,
        document: Model,
        named: str | None,
        *,
        ignore: Collection[str],
        required: bool = True,
        owner: str = "it",
    ) -> list[Finding]:
        """Find the attributes that lack their feature, and remove those whose path is in `ignore`.

        With `required`, naming no features at all is a finding too. `owner` is what the fix
        calls the resource in which the AF names its features.
        """
        lacking: list[tuple[str, Feature, bool]] = []
        for path, steps, feature in self._forbidden(named):
            for pointer, holder, field in _occurrences(document, steps, ""):
                lacking.append((pointer, feature, path in ignore))
                if path in ignore and field:
                    setattr(holder, field, None)
        unnamed = required and named is None
        if not (lacking or unnamed):
            return []

        wanted = parse_features(named)
        for _, feature, _ in lacking:
            wanted |= self._with_prerequisites(feature)
        value = format_features(wanted)
        fix = f'Create {owner} with {self.key}: "{value}".'
        found = [findings.NO_SUPP_FEAT.broken(f"/{self.key}", "is missing")] if unnamed else []
        for pointer, feature, ignored in lacking:
            outcome = "it is ignored" if ignored else "a core would ignore it"
            needs = f"needs feature {feature.number} ({feature.name})"
            detail = f"{needs}, which was not negotiated, so {outcome}"
            found.append(findings.FEATURE_NOT_NEGOTIATED.broken(pointer, detail))
        return [each._replace(fix=fix, mends=((self.key, value),)) for each in found]

    def check_use(self, named: str | None, feature: Feature, what: str) -> list[Finding]:
        """For a feature that `what` needs, which is no attribute. `named` is that of the create."""
        if named is None or parse_features(named) & feature_mask(feature.number):
            return []
        detail = f"lacks feature {feature.number} ({feature.name}), so a core would refuse {what}"
        return [findings.FEATURE_NOT_NEGOTIATED.broken(f"/{self.key}", detail)]

    def _find_forbidden(self, named: str | None) -> list[tuple[str, list[str], Feature]]:
        """Each path that these features do not allow, its steps, and a feature that would."""
        agreed = parse_features(self.agree(named))
        allowing: dict[str, list[Feature]] = {}
        for feature in self._features.values():
            for path in feature.attributes.split():
                allowing.setdefault(path, []).append(feature)
        return [
            (path, path.split("/"), features[0])
            for path, features in allowing.items()
            if not agreed & feature_mask(*(each.number for each in features))
        ]

    def _with_prerequisites(self, feature: Feature) -> int:
        mask = feature_mask(feature.number)
        for number in (feature.needs, *feature.presumes):
            if number:
                mask |= self._with_prerequisites(self._features[number])
        return mask


def _occurrences(node: Any, steps: list[str], pointer: str) -> list[tuple[str, Any, str | None]]:
    """Where a path leads to a value: its JSON Pointer, and the object and field that hold it."""
    holder = None
    field = None
    for done, step in enumerate(steps):
        if step == "*":
            at = "/".join([pointer, *steps[:done]])
            rest = steps[done + 1 :]
            found = (_occurrences(item, rest, f"{at}/{index}") for index, item in enumerate(node))
            return [each for in_item in found for each in in_item]
        if step[0] == "=":
            if isinstance(node, str):
                return (
                    [("/".join([pointer, *steps[:done]]), node, None)] if node == step[1:] else []
                )
            if step[1:] not in node:
                return []
            return [("/".join([pointer, *steps[:done], str(node.index(step[1:]))]), node, None)]
        holder = node
        field = members(node.__class__)[step].name
        node = getattr(holder, field)
        # A flag that is false asks for nothing.
        if node is None or node is False:
            return []
    return [("/".join([pointer, *steps]), holder, field)]
