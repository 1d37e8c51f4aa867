"""The error budget's calculator (TS 23.501 5.27.1.9, which leaves the formula open).

    Uu budget = budget - the core's share - the device's share

With the grandmaster behind another UE, time crosses two devices and two radio links. The budget is
rounded down to whole nanoseconds, so that the AF never gets more error than it asked for.
"""

from typing import NamedTuple

# Assumed: 3GPP leaves all three to the operator.
DEFAULT_BUDGET_NS = 900
DEFAULT_CORE_NS = 100
DEFAULT_DEVICE_NS = 50


class Budget(NamedTuple):
    total: int
    requested: bool
    core: int
    device: int
    links: int

    @property
    def uu(self) -> int:
        return self._left // self.links

    def __str__(self) -> str:
        devices = "2 x " if self.links == 2 else ""
        sum_ = (
            f"{self.total} ns {'requested' if self.requested else 'by default'}"
            f" - {self.core} ns core - {devices}{self.device} ns device = {self._left} ns"
        )
        shared = " for two radio links" if self.links == 2 else ""
        if self.uu < 1:
            return f"{sum_}{shared}, below the least Uu budget of 1 ns"
        return f"{sum_}{shared}, so the Uu budget is {self.uu} ns"

    @property
    def _left(self) -> int:
        return self.total - self.core - self.links * self.device
