"""JSON Merge Patch (RFC 7396)."""

from typing import Any


def merge_patch(target: Any, patch: Any) -> Any:
    """Return the patched value; neither argument is changed."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = merge_patch(merged.get(name), value)
    return merged


def patch_between(present: dict[str, Any], wanted: dict[str, Any]) -> dict[str, Any]:
    """The least patch that turns the one into the other."""
    patch: dict[str, Any] = {key: None for key in present if key not in wanted}
    for key, value in wanted.items():
        if value != (held := present.get(key)):
            nested = isinstance(held, dict) and isinstance(value, dict)
            patch[key] = patch_between(present[key], value) if nested else value
    return patch
