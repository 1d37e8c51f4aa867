"""What PATCH means on every 3GPP API."""

from collections.abc import Iterable, Sequence
from typing import Any

from tsctsf import findings
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.errors import Problem, invalid
from tsctsf.findings import Finding

_CASELESS = ("ueMac", "macAddr", "dnn", "snssai")


def apply_patch(
    current: dict[str, Any],
    patch: dict[str, Any],
    fixed: Iterable[str],
    only_by_put: Sequence[str] = (),
) -> tuple[dict[str, Any], list[Finding]]:
    """Merge. An attribute that the patch type lacks may be repeated, but not changed."""
    merged, found = merge_patch(current, patch), []
    for name in (*fixed, *only_by_put):
        if name not in patch:
            continue
        # The stored features are the negotiated ones, which need not be those that were sent.
        if name in ("suppFeat", "supportedFeatures"):
            merged[name] = current.get(name)
            if merged[name] is None:
                del merged[name]
        elif not means_the_same(name, merged.get(name), current.get(name)):
            raise not_changeable(name, by_put=name in only_by_put)
        found.append(findings.FIXED_ATTRIBUTE.broken(f"/{name}", "is no part of a patch"))
    return merged, found


def means_the_same(name: str, one: object, other: object) -> bool:
    """A false flag is as good as none, and hexadecimal digits and DNNs have no case."""
    if name in _CASELESS:
        return _folded(one) == _folded(other)
    return (None if one is False else one) == (None if other is False else other)


def _folded(value: object) -> object:
    if isinstance(value, dict):
        return {key: _folded(member) for key, member in value.items()}
    return value.lower() if isinstance(value, str) else value


def not_changeable(name: str, *, by_put: bool = False) -> Problem:
    reason = "cannot be patched; use PUT" if by_put else "is fixed for life"
    return invalid("MODIFICATION_NOT_ALLOWED", f"/{name}", reason, 403)


def new_findings(now: list[Finding], before: list[Finding]) -> list[Finding]:
    """An update answers for what it brings about, not for what was accepted earlier."""
    return [finding for finding in now if finding not in before]
