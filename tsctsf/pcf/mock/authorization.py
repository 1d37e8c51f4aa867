"""What the mock PCF refuses before the radio is asked."""

from tsctsf.base.errors import Problem, incorrect
from tsctsf.models.ts29514 import (
    ACCEPTABLE_QOS_DETAILS,
    AppSessionContextReqData,
    MediaComponent,
)
from tsctsf.models.ts29571 import parse_bit_rate, parse_features
from tsctsf.network.conditions import Radio
from tsctsf.network.model import Network
from tsctsf.network.ran.flow_request import FlowRequest
from tsctsf.pcf.mock.reading import media_component


def authorize_request(
    network: Network, request: AppSessionContextReqData, flow_request: FlowRequest, radio: Radio
) -> None:
    """Raises Problem."""
    if request.spon_id is not None and is_sponsored(request):
        network.policy.authorize_sponsor(request.spon_id)
    if network.policy.combinations:
        component = media_component(request)
        mbr = max(parse_bit_rate(component.mar_bw_dl), parse_bit_rate(component.mar_bw_ul))
        detailed = bool(parse_features(request.supp_feat) & ACCEPTABLE_QOS_DETAILS)
        profiles = network.resolve(flow_request.qos.profiles)
        if radio.alt_qos_inherits:
            profiles = tuple(each.completed_from(profiles[0]) for each in profiles)
        network.policy.authorize_qos(profiles, mbr, detailed=detailed)
    if any(flow_request.qos.patterns) and radio.cell:
        _require_periods(media_component(request))
    if not radio.mpx_media_supported:
        _refuse_multiplexed_media(media_component(request))


def _refuse_multiplexed_media(component: MediaComponent) -> None:
    """The UE sorts the uplink's packets. The downlink's are the UPF's to sort."""
    for flow in (component.med_sub_comps or {}).values():
        if flow.mpx_media_ul_infos:
            detail = f"flow {flow.f_num} has mpxMediaUlInfos, which the UE does not support"
            raise Problem(403, "MPX_MEDIA_NOT_SUPPORTED_IN_UE", f"{detail} (mpxMediaSupported)")


def _require_periods(component: MediaComponent) -> None:
    for way, pattern in (("Dl", component.tscai_input_dl), ("Ul", component.tscai_input_ul)):
        if pattern and pattern.periodicity == 0:
            reason = "is 0, but bursts in a cell need a period of at least 1 microsecond"
            raise incorrect(f"/tscQosReq/tscaiInput{way}/periodicity", reason)


def is_sponsored(request: AppSessionContextReqData) -> bool:
    return request.spon_id is not None and request.spon_status != "SPONSOR_DISABLED"
