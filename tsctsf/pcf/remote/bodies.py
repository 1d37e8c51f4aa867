"""Requests in the form that this flavour of PCF takes."""

from typing import Any

import msgspec
from msgspec.structs import replace

from tsctsf.models.ts29514 import AppSessionContextReqData
from tsctsf.pcf.patch import update_data
from tsctsf.pcf.protocol import PcfSession
from tsctsf.pcf.remote.negotiation import withhold
from tsctsf.sbi.flavours.flavour import Flavour


def create_body(pcf_session: PcfSession, flavour: Flavour) -> bytes:
    request = adapt(replace(pcf_session.decode_request(), supi=pcf_session.supi), flavour)
    return msgspec.json.encode({"ascReqData": withhold(request, pcf_session.refused_features)[0]})


def patch_body(
    previous: AppSessionContextReqData, pcf_session: PcfSession, flavour: Flavour
) -> bytes:
    """The patch from `previous` to `pcf_session.request`."""
    wanted = pcf_session.decode_request()
    changes = update_data(_for_flavour(previous, flavour), _for_flavour(wanted, flavour))
    changes = withhold(changes, pcf_session.refused_features)[0]
    if not flavour.patches_components:
        del changes["medComponents"]
    if not flavour.merges_patches:
        changes = _without_removals(changes)
    elif _threshold(previous) == _threshold(wanted):
        # Sent again, it would count as a new one (TS 29.514 4.2.3.2).
        changes.get("evSubsc", {}).pop("usgThres", None)
    outside = {} if flavour.reads_patch_wrapper else changes
    return msgspec.json.encode({"ascReqData": changes, **outside})


def gains(pcf_session: PcfSession, withheld: int, flavour: Flavour) -> bool:
    """Whether the create went without something that the PCF has now agreed to."""
    regained = withheld & ~pcf_session.refused_features
    return bool(regained and withhold(adapt(pcf_session.decode_request(), flavour), regained)[1])


def adapt(request: AppSessionContextReqData, flavour: Flavour) -> Any:
    return msgspec.to_builtins(_for_flavour(request, flavour))


def _for_flavour(request: AppSessionContextReqData, flavour: Flavour) -> AppSessionContextReqData:
    components = {
        number: flavour.adapt(replace(each, med_type=flavour.med_type))
        for number, each in (request.med_components or {}).items()
    }
    return replace(
        request,
        med_components=components,
        ev_subsc=request.ev_subsc if flavour.takes_subscription else None,
    )


def _threshold(request: AppSessionContextReqData) -> object:
    return request.ev_subsc and request.ev_subsc.usg_thres


def _without_removals(patch: dict[str, Any]) -> dict[str, Any]:
    stripped = {k: _without_removals(v) if isinstance(v, dict) else v for k, v in patch.items()}
    return {name: value for name, value in stripped.items() if value not in (None, {})}
