"""The features and attribute rules of TS 29.565 6.1.6 and 6.1.8."""

from tsctsf.base.errors import incorrect, missing
from tsctsf.core.features import Feature, FeatureTable
from tsctsf.core.rules.callbacks import require_http_uri
from tsctsf.core.rules.traffic import exactly_one
from tsctsf.core.rules.values import check_value, check_values
from tsctsf.core.timing.rules import (
    check_time_request,
    require_future,
    require_one_target,
)
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29565_time_sync import (
    AVAILABILITY,
    INSTANCE_TYPES,
    MAX_UINT64,
    NOTIFICATION_METHODS,
    PROTOCOLS,
    ConfigForPort,
    TimeSyncExposureConfig,
    TimeSyncExposureSubsc,
)
from tsctsf.models.ts29571 import feature_mask, parse_features
from tsctsf.network.names import identity_key, supi_key

_PORTS_BY_SUPI = "reqPtpIns/portConfigs/*/supi"
_FEATURES = FeatureTable(
    "suppFeat",
    [
        Feature(1, "CoverageAreaSupport", "covReq"),
        Feature(2, "NetTimeSyncStatus", "clkQltDetLvl clkQltAcptCri"),
        Feature(3, "TimeSyncExposureConfig_Corr", _PORTS_BY_SUPI),
        Feature(4, "SupportReport"),
    ],
)
SUPPORTED = _FEATURES.supported
# A port's SUPI says whom the entry is about, which would mean nothing without it.
_IGNORED = _FEATURES.attributes - {_PORTS_BY_SUPI}
# The key of the port that n6Ind names. No UE's can be the same.
N6_PORT = "\n"


def check_subscription(asked: TimeSyncExposureSubsc, now: int) -> list[Finding]:
    """Negotiate the features, which changes `asked`, and check it."""
    if asked.supp_feat is not None:
        asked.supp_feat = _FEATURES.agree(asked.supp_feat)
    # The schema lets false stand for a choice, which would select nobody.
    asked.any_ue_ind = asked.any_ue_ind or None
    require_one_target(asked, anyUeInd=asked.any_ue_ind)
    if not asked.dnn:
        raise incorrect("/dnn", "must not be empty", mandatory=True)
    require_http_uri(asked.subs_notif_uri, "/subsNotifUri")
    require_future(asked.expiry, now, "/expiry")
    found = check_values(asked.subscribed_events, [AVAILABILITY], "/subscribedEvents")
    found += check_value(asked.notif_method, NOTIFICATION_METHODS, "/notifMethod")
    if asked.notif_method == "PERIODIC" and not asked.rep_period:
        raise missing("/repPeriod", "is required with PERIODIC")
    if asked.notif_method != "PERIODIC" and asked.rep_period:
        found.append(findings.IDLE_ATTRIBUTE.broken("/repPeriod", "needs notifMethod PERIODIC"))
    for index, each in enumerate(asked.event_filters or ()):
        at = f"/eventFilters/{index}"
        found += check_values(each.instance_types or (), INSTANCE_TYPES, f"{at}/instanceTypes")
        found += check_values(each.trans_protocols or (), PROTOCOLS, f"{at}/transProtocols")
    return found


def check_configuration(
    asked: TimeSyncExposureConfig, features: str | None, now: int
) -> list[Finding]:
    """A configuration names no features. `features` are those of its subscription."""
    if asked.up_node_id > MAX_UINT64:
        raise incorrect("/upNodeId", "must fit 64 bits", mandatory=True)
    require_http_uri(asked.config_notif_uri, "/configNotifUri")
    instance = asked.req_ptp_ins
    found = [
        *_FEATURES.check(
            asked, features, ignore=_IGNORED, required=False, owner="its subscription"
        ),
        *check_time_request(asked, now),
        *check_value(instance.instance_type, INSTANCE_TYPES, "/reqPtpIns/instanceType"),
        *check_value(instance.protocol, PROTOCOLS, "/reqPtpIns/protocol"),
    ]
    if asked.gm_prio is not None and not asked.gm_enable:
        found.append(findings.IDLE_ATTRIBUTE.broken("/gmPrio", "needs gmEnable: true"))
    seen = set()
    for index, port in enumerate(instance.port_configs or ()):
        at = f"/reqPtpIns/portConfigs/{index}"
        port.n6_ind = port.n6_ind or None
        key = exactly_one({"gpsi": port.gpsi, "supi": port.supi, "n6Ind": port.n6_ind}, at)
        if port_key(port) in seen:
            raise incorrect(f"{at}/{key}", "names a port that an earlier entry has configured")
        seen.add(port_key(port))
    return found


def port_key(port: ConfigForPort) -> str:
    """For a DS-TT's port, one of its UE's identities."""
    return supi_key(port.supi) if port.supi else identity_key(port.gpsi or N6_PORT)


def reports_support(features: str | None) -> bool:
    """Whether the AF has the feature SupportReport."""
    return bool(parse_features(features) & feature_mask(4))
