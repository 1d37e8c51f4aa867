"""What PATCH means on every 3GPP API."""

from collections.abc import Iterable
from typing import Any

from tsctsf import findings
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.errors import invalid
from tsctsf.findings import Finding


def apply_patch(
    current: dict[str, Any], patch: dict[str, Any], fixed: Iterable[str]
) -> tuple[dict[str, Any], list[Finding]]:
    """Merge. An attribute that the patch type lacks may be repeated, but not changed."""
    merged, found = merge_patch(current, patch), []
    for name in fixed:
        if name not in patch:
            continue
        # The stored features are the negotiated ones, which need not be those that were sent.
        if name in ("suppFeat", "supportedFeatures"):
            merged[name] = current.get(name)
            if merged[name] is None:
                del merged[name]
        elif merged.get(name) != current.get(name):
            raise invalid("MODIFICATION_NOT_ALLOWED", f"/{name}", "is fixed for life", 403)
        found.append(findings.FIXED_ATTRIBUTE.broken(f"/{name}", "is no part of a patch"))
    return merged, found


def new_findings(now: list[Finding], before: list[Finding]) -> list[Finding]:
    """An update answers for what it brings about, not for what was accepted earlier."""
    return [finding for finding in now if finding not in before]
