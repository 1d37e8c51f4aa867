"""Whether an application goes without its packets for longer than it can (TS 23.501 5.27.2.1).

The timer runs from the arrival of a packet that is lost or late to that of the next one on time.
With a message every 10 ms and a survival time of 10 ms, one lost message is survived, and two in a
row are not.
"""

from tsctsf.network.packets.config import Treatment


class SurvivalTimer:
    def __init__(self) -> None:
        self._started_at: float | None = None
        self._last_failure = 0.0
        self._expired = False

    def note_failure(self, arrival: float) -> None:
        self._started_at = arrival if self._started_at is None else min(self._started_at, arrival)
        self._last_failure = max(self._last_failure, arrival)

    def has_just_expired(self, treatment: Treatment, arrival: float) -> bool:
        """True once in a run of failures. Every packet before this arrival must have been noted."""
        if self._started_at is None or self._expired or treatment.survival is None:
            return False
        length = arrival - self._started_at
        if treatment.period:
            # So that the sender's jitter does not decide whether one lost message was too many.
            length = round(length / treatment.period) * treatment.period
        self._expired = length > treatment.survival + 1e-9
        return self._expired

    def note_success(self, arrival: float) -> None:
        if self._started_at is not None and arrival >= self._started_at:
            # A full queue may already have dropped a later packet, which starts the next run.
            self._started_at = self._last_failure if self._last_failure > arrival else None
            self._expired = False
