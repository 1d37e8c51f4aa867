"""The features and attribute rules of TS 29.565 6.3.6 and 6.3.8."""

from tsctsf.base.errors import missing
from tsctsf.core.features import Feature, FeatureTable
from tsctsf.core.rules.callbacks import require_http_uri
from tsctsf.core.timing.rules import check_time_request, require_one_target
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29565_asti import AccessTimeDistributionData
from tsctsf.models.ts29571 import feature_mask, parse_features
from tsctsf.models.ts29571_time import CLOCK_QUALITY_METRICS

CONFIG_REPORT = feature_mask(2)
_FEATURES = FeatureTable(
    "suppFeat",
    [
        Feature(1, "CoverageAreaSupport, with feature 2", "covReq", needs=2),
        Feature(2, "ASTIConfigReport", "astiNotifUri astiNotifId"),
        Feature(
            3,
            "NetTimeSyncStatus, with feature 2",
            "asTimeDisParam/clkQltDetLvl asTimeDisParam/clkQltAcptCri",
            needs=2,
        ),
        Feature(4, "SupportReport"),
    ],
)
SUPPORTED = _FEATURES.supported
PARAMETERS = "/asTimeDisParam"


def check_configuration(asked: AccessTimeDistributionData, now: int) -> list[Finding]:
    """Negotiate the features, which changes `asked`, and check what is left."""
    require_one_target(asked)
    found = _FEATURES.check(asked, asked.supp_feat, ignore=_FEATURES.attributes, required=False)
    if asked.supp_feat is not None:
        asked.supp_feat = _FEATURES.agree(asked.supp_feat)
    time_request = asked.as_time_dis_param
    if parse_features(asked.supp_feat) & CONFIG_REPORT:
        needed = "is required with feature 2 (ASTIConfigReport)"
        if asked.asti_notif_uri is None:
            raise missing("/astiNotifUri", needed)
        if asked.asti_notif_id is None:
            raise missing("/astiNotifId", needed)
        require_http_uri(asked.asti_notif_uri, "/astiNotifUri")
    # TS 23.502 table 4.15.9.4-1 allows it, and TS 29.565 does not.
    if time_request.clk_qlt_det_lvl == CLOCK_QUALITY_METRICS:
        detail = "is ignored: metrics go to the UE, and only ACCEPT_INDICATION tells the AF"
        found.append(findings.IDLE_ATTRIBUTE.broken(f"{PARAMETERS}/clkQltDetLvl", detail))
        time_request.clk_qlt_det_lvl = time_request.clk_qlt_acpt_cri = None
    return found + check_time_request(time_request, now, PARAMETERS)


def reports_support(features: str | None) -> bool:
    """Whether the AF has the feature SupportReport."""
    return bool(parse_features(features) & feature_mask(4))
