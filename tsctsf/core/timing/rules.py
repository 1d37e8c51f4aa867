"""The attribute rules that both services have (TS 29.565 6.1.6, 6.3.6).

A breach with one clear meaning becomes a finding. Any other raises Problem.
"""

from tsctsf.base.clock import format_time
from tsctsf.base.errors import incorrect, missing
from tsctsf.core.rules.traffic import exactly_one
from tsctsf.core.rules.values import check_value, check_values, instant_of
from tsctsf.core.timing.requirements import TimeRequest
from tsctsf.core.timing.target import Targeted
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29571_time import ACCEPT_INDICATION, SYNCHRONIZATION_STATES, TIME_SOURCES


def require_one_target(asked: Targeted, **others: object) -> None:
    groups = {"interGrpId": asked.inter_grp_id, "exterGrpId": asked.exter_grp_id}
    exactly_one({"supis": asked.supis, "gpsis": asked.gpsis, **groups, **others})


def require_future(text: str | None, now: int, pointer: str) -> None:
    if text and instant_of(text, pointer) <= now:
        raise incorrect(pointer, f"has passed; the simulator's clock says {format_time(now)}")


def check_time_request(time_request: TimeRequest, now: int, at: str = "") -> list[Finding]:
    if validity := time_request.temp_validity:
        start = validity.start_time
        stop = validity.stop_time
        begins = instant_of(start, f"{at}/tempValidity/startTime") if start else now
        require_future(stop, now, f"{at}/tempValidity/stopTime")
        if stop and instant_of(stop, "") <= begins:
            raise incorrect(f"{at}/tempValidity/stopTime", "is not after startTime")
    level = time_request.clk_qlt_det_lvl
    criteria = time_request.clk_qlt_acpt_cri
    if level not in (None, ACCEPT_INDICATION):
        raise incorrect(f"{at}/clkQltDetLvl", f"must be {ACCEPT_INDICATION}")
    if criteria is None:
        if level:
            raise missing(f"{at}/clkQltAcptCri", f"is required with {ACCEPT_INDICATION}")
        return []
    found = []
    if level is None:
        detail = "is missing, but clkQltAcptCri is honoured all the same"
        found.append(findings.CRITERIA_WITHOUT_LEVEL.broken(f"{at}/clkQltDetLvl", detail))
    for key, value, known in (
        ("synchronizationState", criteria.synchronization_state, SYNCHRONIZATION_STATES),
        ("parentTimeSource", criteria.parent_time_source, TIME_SOURCES),
    ):
        pointer = f"{at}/clkQltAcptCri/{key}"
        if isinstance(value, list):
            found += check_values(value, known, pointer)
        else:
            found += check_value(value, known, pointer)
    return found
