"""The features and attribute rules of TS 29.565 6.3.6 and 6.3.8."""

from tsctsf.base.errors import missing
from tsctsf.core.rules.callbacks import require_http_uri
from tsctsf.core.timing.rules import Feature, check_wish, negotiate, require_one_target
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29565_asti import AccessTimeDistributionData
from tsctsf.models.ts29571 import feature_mask
from tsctsf.models.ts29571_time import CLOCK_QUALITY_METRICS

COVERAGE_AREA = Feature(1, "CoverageAreaSupport, with feature 2")
CONFIG_REPORT = Feature(2, "ASTIConfigReport")
CLOCK_STATUS = Feature(3, "NetTimeSyncStatus, with feature 2")
SUPPORT_REPORT = Feature(4, "SupportReport")
SUPPORTED = feature_mask(1, 2, 3, 4)
PARAMETERS = "/asTimeDisParam"


def check_configuration(asked: AccessTimeDistributionData, now: int) -> list[Finding]:
    """Negotiate the features, which changes `asked`, and check what is left."""
    negotiate(asked, SUPPORTED if CONFIG_REPORT.within(asked.supp_feat) else feature_mask(4))
    require_one_target(asked)
    features, wish = asked.supp_feat, asked.as_time_dis_param
    found = [
        *COVERAGE_AREA.gate(features, asked, "covReq"),
        *CONFIG_REPORT.gate(features, asked, "astiNotifUri", "astiNotifId"),
        *CLOCK_STATUS.gate(features, wish, "clkQltDetLvl", "clkQltAcptCri", at=PARAMETERS),
    ]
    if CONFIG_REPORT.within(features):
        needed = f"is required with feature 2 ({CONFIG_REPORT.name})"
        if asked.asti_notif_uri is None:
            raise missing("/astiNotifUri", needed)
        if asked.asti_notif_id is None:
            raise missing("/astiNotifId", needed)
        require_http_uri(asked.asti_notif_uri, "/astiNotifUri")
    # TS 23.502 table 4.15.9.4-1 allows it, and TS 29.565 does not.
    if wish.clk_qlt_det_lvl == CLOCK_QUALITY_METRICS:
        detail = "is ignored: metrics go to the UE, and only ACCEPT_INDICATION tells the AF"
        found.append(findings.IDLE_ATTRIBUTE.broken(f"{PARAMETERS}/clkQltDetLvl", detail))
        wish.clk_qlt_det_lvl = wish.clk_qlt_acpt_cri = None
    return found + check_wish(wish, now, PARAMETERS)
