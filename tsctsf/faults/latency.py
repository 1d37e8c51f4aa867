"""The request waits, in real time, since it is the AF's own time-outs that are tested."""

from tsctsf.faults.base import RealMilliseconds, RequestFault
from tsctsf.faults.handling import RequestHandling


class LatencyFault(RequestFault, kw_only=True, tag="latency"):
    delay_ms: RealMilliseconds

    def strike(self, handling: RequestHandling) -> str:
        handling.wait_seconds += self.delay_ms / 1000
        return f"the request waits {self.delay_ms} ms"
