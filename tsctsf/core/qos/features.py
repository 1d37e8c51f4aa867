"""Feature negotiation (TS 29.565 6.2.8, TS 29.500 6.6.2)."""

from tsctsf.core.features import Feature, FeatureTable
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29514 import CONGESTION, DATA_RATE, MONITORED
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import feature_mask

ETHERNET_UL_DL_FLOWS = feature_mask(1)
DELAY_FAILURE_REPORT = feature_mask(2)
EXT_QOS = feature_mask(3)
EN_TSCAC = feature_mask(4)
ALT_QOS_SUPPORT_REPORT = feature_mask(5)
GMEC = feature_mask(6)
QOS_MON_CAP_REPO = feature_mask(7)
ACCEPTABLE_QOS_DETAILS = feature_mask(8)
SMALL_BURST_SIZES = feature_mask(9)

BURST_TIMING = " ".join(
    f"tscQosReq/tscaiInput{direction}/{name}"
    for direction in ("Dl", "Ul")
    for name in ("burstArrivalTimeWnd", "periodicityRange")
)


def load_monitoring(at: str) -> str:
    """The paths that ask for data rate or congestion, in the QosMonitoringInformation at `at`."""
    values = [f"reqQosMonParams/={each}" for each in MONITORED[DATA_RATE] + MONITORED[CONGESTION]]
    thresholds = ["repThreshDatRateDl", "repThreshDatRateUl", "conThreshDl", "conThreshUl"]
    return " ".join(f"{at}/{each}" for each in values + thresholds)


_TABLE = FeatureTable(
    "suppFeat",
    [
        Feature(1, "Ethernet_UL/DL_Flows", "enEthFlowInfo"),
        Feature(2, "PacketDelayFailureReport"),
        Feature(3, "ExtQoS", "altQosReqs/*/per tscQosReq/reqPer"),
        Feature(
            4,
            "EnTSCAC",
            f"tscQosReq/capBatAdaptation {BURST_TIMING} evSubsc/events/=BAT_OFFSET_INFO",
        ),
        Feature(5, "AltQoSProfilesSupportReport"),
        Feature(
            6,
            "GMEC",
            "ueId externalGroupId tempInValidity tscQosReq/capBatAdaptation "
            + load_monitoring("evSubsc/qosMon"),
        ),
        Feature(7, "QoSMonCapRepo", "evSubsc/capTypes evSubsc/events/=QOS_MON_CAP_REPO"),
        Feature(8, "AcceptableQosDetails"),
        Feature(9, "SmallBurstSizes", "tscQosReq/maxTscBurstSizeSmall"),
    ],
)
SUPPORTED = _TABLE.supported
# An attribute without its feature is dropped, unless it says whom or what the request is about.
_IGNORED = _TABLE.attributes - {"ueId", "externalGroupId", "enEthFlowInfo"}


def negotiate(context: TscAppSessionContextData) -> list[Finding]:
    """Narrow `suppFeat` to what both sides support, and drop what that leaves out."""
    found = _TABLE.check(context, context.supp_feat, ignore=_IGNORED)
    context.supp_feat = _TABLE.agree(context.supp_feat)
    return found
