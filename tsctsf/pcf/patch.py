"""The body of a PATCH to the PCF (TS 29.514 4.2.3.2)."""

from typing import Any

import msgspec

from tsctsf.models.ts29514 import AppSessionContextReqData

_UPDATABLE = ("afAppId", "aspId", "sponId", "sponStatus", "medComponents", "evSubsc")
# The update types have no null for these, so the PCF keeps the old value.
_NOT_REMOVABLE = frozenset(
    {"afAppId", "aspId", "sponId", "sponStatus", "tscaiTimeDom"}
    | {"reqQosMonParams", "repThreshDl", "repThreshUl", "repThreshRp"}
    | {"periodicity", "burstArrivalTime", "surTimeInNumMsg", "surTimeInTime"}
    | {"burstArrivalTimeWnd", "periodicityRange", "lowerBound", "upperBound", "periodicVals"}
    | {"addPeriodicVals"}
)


def update_data(
    previous: AppSessionContextReqData, wanted: AppSessionContextReqData
) -> dict[str, Any]:
    """Everything that is wanted, and null for what has gone.

    Unchanged values are repeated because lab PCFs replace a media component instead of merging it.
    """
    before, after = (
        {name: value for name, value in msgspec.to_builtins(each).items() if name in _UPDATABLE}
        for each in (previous, wanted)
    )
    patch = _with_removals(before, after)
    if "sponId" in before and "sponId" not in after:
        patch["sponStatus"] = "SPONSOR_DISABLED"
    elif before.get("sponStatus") == "SPONSOR_DISABLED" and "sponId" in after:
        patch.setdefault("sponStatus", "SPONSOR_ENABLED")
    return patch


def _with_removals(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    patch = dict(after)
    for name, old in before.items():
        new = after.get(name)
        if isinstance(old, dict) and isinstance(new, dict):
            patch[name] = _with_removals(old, new)
        elif new is not None:
            continue
        elif name == "medSubComps":
            patch[name] = dict.fromkeys(old)
        elif name == "capBatAdaptation":
            patch[name] = False
        elif name not in _NOT_REMOVABLE:
            patch[name] = None
    return patch
