"""Requests in the form that this flavour of PCF takes."""

from typing import Any

import msgspec
from msgspec.structs import replace

from tsctsf.models.ts29514 import AppSessionContext, AppSessionContextReqData
from tsctsf.pcf.patch import update_data
from tsctsf.sbi.flavours import Flavour


def create_body(request: AppSessionContextReqData, supi: str | None, flavour: Flavour) -> bytes:
    return msgspec.json.encode(AppSessionContext(replace(_adapt(request, flavour), supi=supi)))


def patch_body(
    previous: AppSessionContextReqData, wanted: AppSessionContextReqData, flavour: Flavour
) -> bytes:
    changes = update_data(_adapt(previous, flavour), _adapt(wanted, flavour))
    if not flavour.merges_patches:
        changes = _without_removals(changes)
    elif _threshold(previous) == _threshold(wanted):
        # Sent again, it would count as a new one (TS 29.514 4.2.3.2).
        changes.get("evSubsc", {}).pop("usgThres", None)
    outside = {} if flavour.reads_patch_wrapper else changes
    return msgspec.json.encode({"ascReqData": changes, **outside})


def _adapt(request: AppSessionContextReqData, flavour: Flavour) -> AppSessionContextReqData:
    components = (request.med_components or {}).items()
    return replace(
        request,
        med_components={key: replace(each, med_type=flavour.med_type) for key, each in components},
        ev_subsc=request.ev_subsc if flavour.takes_subscription else None,
    )


def _threshold(request: AppSessionContextReqData) -> object:
    return request.ev_subsc and request.ev_subsc.usg_thres


def _without_removals(patch: dict[str, Any]) -> dict[str, Any]:
    stripped = {k: _without_removals(v) if isinstance(v, dict) else v for k, v in patch.items()}
    return {name: value for name, value in stripped.items() if value not in (None, {})}
