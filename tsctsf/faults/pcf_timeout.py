"""The PCF does not answer. The TSCTSF gives up at once, unless a real wait is asked for."""

from tsctsf.base.errors import Problem
from tsctsf.faults.base import PcfFault, RealMilliseconds
from tsctsf.faults.handling import PcfHandling


class PcfTimeoutFault(PcfFault, kw_only=True, tag="pcfTimeout"):
    delay_ms: RealMilliseconds = 0

    def strike(self, handling: PcfHandling) -> str:
        handling.wait_seconds = self.delay_ms / 1000
        detail = "the PCF did not answer in time (an injected fault)"
        handling.problem = Problem(504, "TIMED_OUT_REQUEST", detail)
        return "the PCF does not answer"
