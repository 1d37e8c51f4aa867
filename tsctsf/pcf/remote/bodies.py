"""Requests in the form that this flavour of PCF takes."""

from typing import Any

import msgspec
from msgspec.structs import replace

from tsctsf.models.ts29514 import AppSessionContextReqData, MediaComponent
from tsctsf.models.ts29571 import format_bit_rate
from tsctsf.network.model import Network
from tsctsf.pcf.patch import update_data
from tsctsf.pcf.protocol import PcfSession
from tsctsf.pcf.remote.negotiation import Negotiation, withhold
from tsctsf.sbi.flavours.flavour import Flavour


class Bodies:
    def __init__(self, flavour: Flavour, negotiation: Negotiation, network: Network) -> None:
        self._flavour = flavour
        self._negotiation = negotiation
        self._network = network

    def create(self, pcf_session: PcfSession, root: str) -> bytes:
        request = replace(pcf_session.decode_request(), supi=pcf_session.supi)
        request.supp_feat = self._negotiation.safe_offer(root, request.supp_feat)
        document, _ = withhold(self.document(request), pcf_session.refused_features)
        return msgspec.json.encode({"ascReqData": document})

    def patch(self, previous: AppSessionContextReqData, pcf_session: PcfSession) -> bytes:
        """The patch from `previous` to `pcf_session.request`."""
        flavour, wanted = self._flavour, pcf_session.decode_request()
        changes = update_data(self._for_flavour(previous), self._for_flavour(wanted))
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

    def gains(self, pcf_session: PcfSession, withheld: int) -> bool:
        """Whether the create went without something that the PCF has now agreed to."""
        regained = withheld & ~pcf_session.refused_features
        return bool(regained and withhold(self.document(pcf_session.decode_request()), regained)[1])

    def document(self, request: AppSessionContextReqData) -> Any:
        return msgspec.to_builtins(self._for_flavour(request))

    def with_profile_rates(self, request: AppSessionContextReqData) -> AppSessionContextReqData:
        """With the rates of its qosReference, for a PCF that takes none from the reference."""
        if not self._flavour.needs_rates_of_reference:
            return request
        components = request.med_components or {}
        completed = {number: self._add_rates(each) for number, each in components.items()}
        return replace(request, med_components=completed)

    def _add_rates(self, component: MediaComponent) -> MediaComponent:
        if component.qos_reference is None:
            return component
        (profile,) = self._network.resolve((component.qos_reference,))
        gbr_dl, gbr_ul, mbr_dl, mbr_ul = (
            format_bit_rate(rate) if rate else None
            for rate in (profile.gbr_dl, profile.gbr_ul, *profile.mbrs)
        )
        return replace(
            component,
            mir_bw_dl=component.mir_bw_dl or gbr_dl,
            mir_bw_ul=component.mir_bw_ul or gbr_ul,
            mar_bw_dl=component.mar_bw_dl or mbr_dl,
            mar_bw_ul=component.mar_bw_ul or mbr_ul,
        )

    def _for_flavour(self, request: AppSessionContextReqData) -> AppSessionContextReqData:
        flavour = self._flavour
        components = {
            number: flavour.adapt(replace(each, med_type=flavour.med_type))
            for number, each in (self.with_profile_rates(request).med_components or {}).items()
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
