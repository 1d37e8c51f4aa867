"""Feature negotiation on the northbound APIs (TS 29.122 5.2.7)."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import msgspec

from tsctsf.core.qos.features import not_negotiated
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_common import Document
from tsctsf.models.ts29571 import feature_mask, format_features, parse_features

# Real clients leave out most bits, so what they ask of the network is honoured all the same.
# These two change how an AF is called back, which it may not be ready for.
_DROPPED = {
    "/requestTestNotification": "request_test_notification",
    "/websockNotifConfig": "websock_notif_config",
}


class Feature(NamedTuple):
    name: str
    # Space-separated paths of the attributes that need it, with * for any index.
    paths: str = ""
    # Without this one it is off.
    needs: int | None = None
    # Without these it works, but is not named as agreed.
    presumes: tuple[int, ...] = ()


class Features:
    def __init__(self, field: str, key: str, by_number: Mapping[int, Feature]) -> None:
        self.field = field
        self.key = key
        self._by_number = by_number
        self._supported = feature_mask(*by_number)

    def negotiate(self, resource: Document) -> list[Finding]:
        """Narrow the resource's features to what both sides support."""
        named = getattr(resource, self.field)
        agreed, found = parse_features(named) & self._supported, []
        for number, feature in self._by_number.items():
            if feature.needs and not agreed & feature_mask(feature.needs):
                agreed &= ~feature_mask(number)
        if named is None:
            found.append(findings.NO_SUPP_FEAT.broken(f"/{self.key}", "is missing"))
        else:
            setattr(resource, self.field, format_features(agreed))
        data = msgspec.to_builtins(resource)
        unlocked = {
            path
            for number, feature in self._by_number.items()
            for path in (feature.paths.split() if agreed & feature_mask(number) else ())
        }
        for number, (name, paths, *_) in self._by_number.items():
            for path in (each for each in paths.split() if each not in unlocked):
                unlocked.add(path)
                for pointer in _present(data, path.split("/"), ""):
                    ignored = named is not None and pointer in _DROPPED
                    found.append(not_negotiated(pointer, number, name, ignored=ignored))
                    if ignored:
                        setattr(resource, _DROPPED[pointer], None)
        return found

    def agreed(self, negotiated: str | None) -> str:
        """What the answer names."""
        agreed = parse_features(negotiated)
        for number, feature in self._by_number.items():
            if feature_mask(*feature.presumes) & ~agreed:
                agreed &= ~feature_mask(number)
        return format_features(agreed)


def _present(data: Any, path: list[str], pointer: str) -> Iterator[str]:
    if not path:
        if data is not False:
            yield pointer
    elif path[0] == "*":
        for index, item in enumerate(data):
            yield from _present(item, path[1:], f"{pointer}/{index}")
    elif path[0] in data:
        yield from _present(data[path[0]], path[1:], f"{pointer}/{path[0]}")
