"""The QoS types that TS 29.565 takes from the AsSessionWithQoS API (TS 29.122 5.14.2)."""

from msgspec import field

from tsctsf.models.base import Integer, Items, Model, OneOrTwo, Text
from tsctsf.models.ts29514 import EthFlowDescription, TscaiInputContainer, TscPriorityLevel
from tsctsf.models.ts29571 import (
    BitRate,
    ExtMaxDataBurstVol,
    PacketDelBudget,
    PacketErrRate,
    Uinteger,
)


class FlowInfo(Model):
    flow_id: Integer
    flow_descriptions: OneOrTwo[Text] | None = None
    tos_tc: Text | None = field(default=None, name="tosTC")


class EthFlowInfo(Model):
    flow_id: Integer
    eth_flow_descriptions: OneOrTwo[EthFlowDescription] | None = None


class TscQosRequirement(Model):
    req_gbr_dl: BitRate | None = None
    req_gbr_ul: BitRate | None = None
    req_mbr_dl: BitRate | None = None
    req_mbr_ul: BitRate | None = None
    max_tsc_burst_size: ExtMaxDataBurstVol | None = None
    req_5gs_delay: PacketDelBudget | None = field(default=None, name="req5Gsdelay")
    req_per: PacketErrRate | None = None
    priority: TscPriorityLevel | None = None
    tscai_time_dom: Uinteger | None = None
    tscai_input_dl: TscaiInputContainer | None = None
    tscai_input_ul: TscaiInputContainer | None = None
    cap_bat_adaptation: bool | None = None

    @property
    def has_individual_parameters(self) -> bool:
        """Whether it asks for QoS itself, as opposed to describing the traffic pattern."""
        return bool(
            self.req_5gs_delay
            or self.req_gbr_dl
            or self.req_gbr_ul
            or self.req_mbr_dl
            or self.req_mbr_ul
            or self.max_tsc_burst_size
            or self.req_per
            or self.priority
        )

    @property
    def tscai_inputs(self) -> dict[str, TscaiInputContainer]:
        inputs = {"tscaiInputDl": self.tscai_input_dl, "tscaiInputUl": self.tscai_input_ul}
        return {name: value for name, value in inputs.items() if value}


class QosMonitoringInformation(Model):
    req_qos_mon_params: Items[Text]
    rep_freqs: Items[Text]
    rep_thresh_dl: Uinteger | None = None
    rep_thresh_ul: Uinteger | None = None
    rep_thresh_rp: Uinteger | None = None
    wait_time: Integer | None = None
    rep_period: Integer | None = None


class QosMonitoringReport(Model):
    ul_delays: Items[Uinteger] | None = None
    dl_delays: Items[Uinteger] | None = None
    rt_delays: Items[Uinteger] | None = None
    pdmf: bool | None = None
