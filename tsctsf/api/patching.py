"""What PATCH means on every 3GPP API."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from tsctsf.base.errors import Problem, incorrect, invalid
from tsctsf.documents import json_body
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.base import Items
from tsctsf.models.ts29571 import PatchItem
from tsctsf.network.addresses import canonical_or_same
from tsctsf.network.names import identity_key, same_dnn

_LARGEST_PATCHED_BYTES = 16_384
_ADDRESSES = ("ueMac", "ueMacAddr", "macAddr", "ipv6Addr", "ipv6Prefix", "ueIpv6", "ueIpv6Addr")
_IDENTITIES = (
    "gpsi",
    "ueId",
    "externalId",
    "externalGroupId",
    "extGroupId",
    "extGrpId",
    "intGrpId",
)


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
        found.append(
            findings.FIXED_ATTRIBUTE.broken(f"/{name}", "cannot be changed by PATCH; use PUT")
        )
    return merged, found


def apply_json_patch(current: dict[str, Any], operations: Any) -> dict[str, Any]:
    """RFC 6902. `current` stays as it is."""
    import jsonpatch  # Only one API needs it.

    if not isinstance(operations, list):
        example = '[{"op": "replace", "path": "/name", "value": 1}]'
        raise Problem(400, "INVALID_MSG_FORMAT", f"the body must be a JSON Patch, as {example}")
    json_body.convert(operations, Items[PatchItem])
    patched = current
    for index, operation in enumerate(operations):
        try:
            patched = jsonpatch.apply_patch(patched, [operation])
        except (jsonpatch.JsonPatchException, jsonpatch.JsonPointerException, TypeError) as error:
            # The library's own words for a failed test quote the resource.
            is_test = isinstance(error, jsonpatch.JsonPatchTestFailed)
            reason = "the test has failed" if is_test else str(error).partition(" in {")[0][:200]
            raise incorrect(f"/{index}", f"cannot be applied: {reason}", mandatory=True) from None
        # Each `copy` can double it, in size and in depth.
        written = msgspec.json.encode(patched)
        if len(written) > _LARGEST_PATCHED_BYTES:
            raise incorrect(f"/{index}", "makes the resource too large", mandatory=True)
        patched = json_body.parse_object(written)
    return patched


def means_the_same(name: str, one: Any, other: Any) -> bool:
    """A false flag is as good as none, and most names have several spellings."""
    if isinstance(one, dict) and isinstance(other, dict):
        keys = one.keys() | other.keys()
        return all(means_the_same(key, one.get(key), other.get(key)) for key in keys)
    if name == "dnn" and isinstance(one, str) and isinstance(other, str):
        return same_dnn(one, other)
    return bool(_meaning(name, one) == _meaning(name, other))


def _meaning(name: str, value: Any) -> Any:
    if name == "sd":
        return str(value or "ffffff").lower()
    if not isinstance(value, str):
        return None if value is False else value
    if name in _ADDRESSES:
        address, slash, length = value.partition("/")
        return canonical_or_same(address), slash, length
    return identity_key(value) if name in _IDENTITIES else value


def not_changeable(name: str, *, by_put: bool = False) -> Problem:
    reason = "cannot be patched; use PUT" if by_put else "is fixed for life"
    return invalid("MODIFICATION_NOT_ALLOWED", f"/{name}", reason, 403)


def new_findings(now: list[Finding], before: list[Finding]) -> list[Finding]:
    """An update answers for what it brings about, not for what was accepted earlier."""
    earlier = {(each.rule, each.pointer, each.detail) for each in before}
    return [each for each in now if (each.rule, each.pointer, each.detail) not in earlier]
