"""When, where and how well an AF wants time, and whether a UE may have it (TS 23.501 5.27.1)."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

from msgspec import Struct

from tsctsf.base.errors import Problem
from tsctsf.models.ts29565_asti import AsTimeDistributionParam
from tsctsf.models.ts29565_time_sync import TimeSyncExposureConfig
from tsctsf.models.ts29571 import InvalidParam
from tsctsf.models.ts29571_time import ServiceAreaCoverageInfo
from tsctsf.network.policy import NOT_AUTHORIZED
from tsctsf.network.timing.authorization import area_code, span_of
from tsctsf.network.timing.sources import Criteria, TimeSource
from tsctsf.network.timing.view import Timing

TimeRequest = TimeSyncExposureConfig | AsTimeDistributionParam


def refusal_cause(*, support_report: bool) -> str:
    """These APIs have one application error, and it needs the feature (6.1.7.3, 6.3.7.3)."""
    return "UE_SERVICE_NOT_AUTHORIZED" if support_report else NOT_AUTHORIZED


class Denial(NamedTuple):
    """Why a UE may not have what is asked. Without a pointer, the cause is the UE itself."""

    reason: str
    pointer: str = ""

    def refusal(self, name: str | None, ue_pointer: str, *, support_report: bool) -> Problem:
        cause = refusal_cause(support_report=support_report)
        params = [InvalidParam(self.pointer or ue_pointer, self.reason)]
        return Problem(403, cause, f"{name}: {self.reason}" if name else self.reason, params)


def denial_of_all(
    denials: Iterable[tuple[str, Denial | None]], default: Denial | None = None
) -> tuple[str, Denial] | None:
    """The first denial, if every UE is denied. With no UEs at all, `default` with an empty name."""
    first = None
    for name, denial in denials:
        if denial is None:
            return None
        first = first or (name, denial)
    return first or (default and ("", default))


class TimeRequirements(Struct, frozen=True):
    # No earlier than the request itself. The stop may be infinite.
    start: float
    stop: float
    # None for everywhere.
    area: frozenset[int] | None
    criteria: Criteria | None
    budget: int | None
    # The JSON Pointer of the object that holds these attributes, apart from the area.
    at: str

    @classmethod
    def of(
        cls,
        time_request: TimeRequest,
        coverage: list[ServiceAreaCoverageInfo] | None,
        since: int,
        at: str = "",
    ) -> Self:
        start, stop = span_of(time_request.temp_validity)
        codes = (area_code(tac) for each in coverage or () for tac in each.tac_list)
        criteria = (
            Criteria.of(time_request.clk_qlt_acpt_cri) if time_request.clk_qlt_acpt_cri else None
        )
        area = None if coverage is None else frozenset(codes)
        return cls(max(start, since), stop, area, criteria, time_request.time_sync_err_bdgt, at)

    def denial(self, timing: Timing, links: int = 1) -> Denial | None:
        granted = timing.authorization
        budget = timing.budget(self.budget, links)
        if budget.uu < 1:
            return Denial(str(budget), f"{self.at}/timeSyncErrBdgt")
        if budget.uu < (granted.min_uu_budget_ns or 0):
            reason = f"{budget}, below the authorized {granted.min_uu_budget_ns} ns"
            return Denial(reason, f"{self.at}/timeSyncErrBdgt")
        if granted.periods and not granted.covers(self.start, self.stop):
            endless = ", having no stopTime" if self.stop == math.inf else ""
            return Denial(
                f"the validity fits no authorized period{endless}", f"{self.at}/tempValidity"
            )
        if self.area is not None and not self.area:
            return Denial("the area has no TAC", "/covReq")
        if self.area and granted.tacs and self.area.isdisjoint(map(area_code, granted.tacs)):
            return Denial(f"the area has no authorized TAC ({', '.join(granted.tacs)})", "/covReq")
        subscribed = granted.criteria and Criteria.of(granted.criteria)
        if self.criteria and subscribed and (excess := self.criteria.stricter_than(subscribed)):
            reason = f"the criteria are stricter than the subscribed ones: {excess}"
            return Denial(reason, f"{self.at}/clkQltAcptCri")
        return None

    def outside(self, timing: Timing) -> str | None:
        code = area_code(timing.tac)
        granted = timing.authorization.tacs
        if self.area is not None and code not in self.area:
            return f"TAC {timing.tac} is outside the requested area"
        if granted and code not in map(area_code, granted):
            return f"TAC {timing.tac} is outside the authorized area"
        return None

    def poor_clock(self, source: TimeSource | None, whose: str) -> str | None:
        shortfall = self.criteria and self.criteria.shortfall(source)
        return f"the {whose} clock is not acceptable: {shortfall}" if shortfall else None

    def verdict(self, poor_clock: str | None) -> bool | None:
        """Whether the clock is acceptable, or None if the request has no criteria."""
        return None if self.criteria is None else not poor_clock
