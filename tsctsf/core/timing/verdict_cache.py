"""What a resource makes of a UE's timing, worked out once for all the UEs that have the same."""

from collections.abc import Callable
from typing import Generic, TypeVar

from tsctsf.core.timing.members import TimeResource
from tsctsf.network.model import Network
from tsctsf.network.timing.view import Timing

F = TypeVar("F", bound=TimeResource)
V = TypeVar("V")


class VerdictCache(Generic[F, V]):
    """Holds the verdicts of one resource at a time, since UEs are judged resource by resource.

    `work_out` may depend on the resource's document, the network's shared keys and the timing.
    """

    def __init__(self, network: Network, work_out: Callable[[F, Timing], V]) -> None:
        self._network = network
        self._work_out = work_out
        self._document: object = None
        self._generation = 0
        # By the timing's id, which stays unique while the timing is held here.
        self._known: dict[int, tuple[Timing, V]] = {}

    def of(self, resource: F, timing: Timing) -> V:
        network = self._network
        if self._document is not resource.document or self._generation != network.generation:
            self._document = resource.document
            self._generation = network.generation
            self._known = {}
        known = self._known.get(id(timing))
        if known is None:
            if len(self._known) > len(network.ues):
                self._known = {}
            known = self._known[id(timing)] = timing, self._work_out(resource, timing)
        return known[1]
