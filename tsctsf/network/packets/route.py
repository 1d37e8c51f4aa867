"""A route: the packets that are classified and counted together, such as a relay's uplink UDP."""

from tsctsf.network.packets.bucket import TokenBucket
from tsctsf.network.packets.config import Treatment
from tsctsf.network.packets.counters import Counters, add_samples


class MemoryUse:
    """What the packets on one link occupy. All routes of the link share one."""

    def __init__(self) -> None:
        self.bytes = 0


class PacketRoute:
    def __init__(self, key: str, memory: MemoryUse, counting: dict[str, "PacketRoute"]) -> None:
        """`counting` is shared by all routes. It has those whose counters are not empty."""
        self.memory = memory
        # The link sets these three whenever the configuration changes.
        self.treatment = Treatment()
        self.mbr_bucket: TokenBucket | None = None
        # In an outage, no packet can cross until the configuration changes. A handover gap is not
        # an outage, since it only delays packets.
        self.in_outage = False
        self._key = key
        self._counting = counting
        self._counters = Counters()
        # Samples in seconds. They go into the histograms in batches, which is quicker.
        self.delays: list[float] = []
        self.machine_lateness: list[float] = []

    @property
    def counters(self) -> Counters:
        """For counting in."""
        self._counting[self._key] = self
        return self._counters

    @property
    def has_counted(self) -> bool:
        """Since its counters were last taken."""
        return self._key in self._counting

    def take_counters(self) -> Counters:
        self.flush_samples()
        del self._counting[self._key]
        counters, self._counters = self._counters, Counters()
        return counters

    def flush_samples(self) -> None:
        add_samples(self.counters.delays, self.delays)
        add_samples(self.counters.machine_lateness, self.machine_lateness)
        self.delays, self.machine_lateness = [], []
