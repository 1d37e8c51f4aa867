"""Whether an application goes without its packets for longer than it can (TS 23.501 5.27.2.1)."""

from tsctsf.network.packets.plan import Treatment


class Outage:
    """From the arrival of a packet that is lost or late, to that of the next one on time."""

    __slots__ = ("_counted", "_last", "since")

    def __init__(self) -> None:
        self.since: float | None = None
        self._last = 0.0
        self._counted = False

    def note_failure(self, arrival: float) -> None:
        self.since = arrival if self.since is None else min(self.since, arrival)
        self._last = max(self._last, arrival)

    def exceeds(self, treatment: Treatment, arrival: float) -> bool:
        """True once in an outage. Every packet before this arrival must have had its verdict."""
        if self.since is None or self._counted or treatment.survival is None:
            return False
        length = arrival - self.since
        if treatment.period:
            # So that the sender's jitter does not decide whether one lost message was too many.
            length = round(length / treatment.period) * treatment.period
        self._counted = length > treatment.survival + 1e-9
        return self._counted

    def note_success(self, arrival: float) -> None:
        if self.since is not None and arrival >= self.since:
            # A full queue drops packets that came after this one.
            self.since = self._last if self._last > arrival else None
            self._counted = False
