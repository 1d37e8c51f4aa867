"""Which types of QoS monitoring a context asks for: packet delay, data rate and congestion.

TS 29.565 has one `qosMon` for all three. The NEF has one more attribute for each of the last two,
with frequencies of its own, and so its sessions have an `ExtendedContext`.
"""

from typing import NamedTuple

from tsctsf.core.qos import features
from tsctsf.models.ts29122_qos import QosMonitoringInformation
from tsctsf.models.ts29514 import CONGESTION, DATA_RATE, MONITORED, PACKET_DELAY
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import AverWindow, parse_features

# The values of reqQosMonParams that are not packet delay.
LOAD_PARAMETERS = (*MONITORED[DATA_RATE], *MONITORED[CONGESTION])


class ExtendedContext(TscAppSessionContextData):
    """With what TS 29.122 has and TS 29.565 lacks. No AF sends or sees it."""

    qos_mon_dat_rate: QosMonitoringInformation | None = None
    avrg_wndw: AverWindow | None = None
    qos_mon_con_req: QosMonitoringInformation | None = None
    # Whether capTypes may name CONGESTION.
    has_congestion_capability: bool = False


class MonitoringSource(NamedTuple):
    """One attribute of the context, and the types of monitoring that it governs."""

    pointer: str
    information: QosMonitoringInformation
    types: tuple[str, ...]

    def parameters(self, kind: str) -> list[str]:
        return [each for each in MONITORED[kind] if each in self.information.req_qos_mon_params]


def monitoring_sources(context: TscAppSessionContextData) -> list[MonitoringSource]:
    """A type with an attribute of its own is not governed by `qosMon` as well."""
    own = []
    if isinstance(context, ExtendedContext):
        if context.qos_mon_dat_rate:
            own.append(MonitoringSource("/qosMonDatRate", context.qos_mon_dat_rate, (DATA_RATE,)))
        if context.qos_mon_con_req:
            own.append(MonitoringSource("/qosMonConReq", context.qos_mon_con_req, (CONGESTION,)))
    if not (context.ev_subsc and context.ev_subsc.qos_mon):
        return own
    allowed = MONITORED if parse_features(context.supp_feat) & features.GMEC else [PACKET_DELAY]
    types = tuple(kind for kind in allowed if all(kind not in each.types for each in own))
    return [MonitoringSource("/evSubsc/qosMon", context.ev_subsc.qos_mon, types), *own]


def capability_types(context: TscAppSessionContextData) -> tuple[str, ...]:
    """The types of monitoring for which the AF may ask whether the network supports them."""
    if isinstance(context, ExtendedContext) and context.has_congestion_capability:
        return PACKET_DELAY, CONGESTION
    return (PACKET_DELAY,)


def thresholds_of(given: QosMonitoringInformation) -> dict[str, tuple[str, object]]:
    """For each value of reqQosMonParams, the name of its threshold and what that is set to."""
    return {
        "DOWNLINK": ("repThreshDl", given.rep_thresh_dl),
        "UPLINK": ("repThreshUl", given.rep_thresh_ul),
        "ROUND_TRIP": ("repThreshRp", given.rep_thresh_rp),
        "DOWNLINK_DATA_RATE": ("repThreshDatRateDl", given.rep_thresh_dat_rate_dl),
        "UPLINK_DATA_RATE": ("repThreshDatRateUl", given.rep_thresh_dat_rate_ul),
        "DOWNLINK_CONGESTION": ("conThreshDl", given.con_thresh_dl),
        "UPLINK_CONGESTION": ("conThreshUl", given.con_thresh_ul),
    }
