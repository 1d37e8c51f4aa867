"""What the resources of all APIs have in common, and the service that each kind belongs to."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, Literal, TypeVar

import msgspec

from tsctsf.base.errors import Problem, not_found
from tsctsf.base.pacing import pace
from tsctsf.base.parts import Part, Snapshot
from tsctsf.base.turns import Turns
from tsctsf.models.base import Model
from tsctsf.models.events import Event
from tsctsf.network.model import Network
from tsctsf.store.table import Table

State = Literal[
    "pending", "guaranteed", "notGuaranteed", "waiting", "paused", "terminating", "provisioned",
    "reporting", "ended", "active", "degraded", "inactive",
]  # fmt: skip
NOTHING = msgspec.Raw(b"null")


class Resource(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """Documents are held as JSON: that is a fraction of the memory, and is what GET answers."""

    # The journal and the control API call every resource a session.
    session_id: str
    api: str
    af_id: str
    # Whom it is about: an address, a GPSI or a group.
    ue: str
    location: str
    document: msgspec.Raw = msgspec.field(default=NOTHING, name="resource")
    http2: bool = False
    number: int = 0
    # The URI that takes the place of the callback, and the last sequence number used on it.
    websocket: str | None = None
    last_sequence: int = 0
    # Where they differ from the agreed ones, the features that the AF named; empty for no list.
    named_features: str | None = None
    # Who held the access token of the create. None without a token, and in files of 0.2.0.
    creator: str | None = None
    # Its sink has answered 410, and gets nothing more.
    sink_is_gone: bool = False

    @property
    def state(self) -> State:
        raise NotImplementedError

    @property
    def holds_resources(self) -> bool:
        """False once the network has ended it, and only its record is left."""
        return self.state not in ("terminating", "ended")

    @property
    def expires(self) -> bool:
        """Whether it ends by itself, so that its AF need not delete it."""
        return False

    @property
    def members(self) -> Iterable[str]:
        """The addresses that `ue` stands for, where the kind keeps them."""
        return ()

    @property
    def keywords(self) -> Iterable[str]:
        """The texts that a search in the control API looks through."""
        return self.af_id, self.ue, self.session_id, *self.members


R = TypeVar("R", bound=Resource)


class UeVerdict(Model):
    name: str
    address: str | None
    served: bool
    reason: str


class Explanation(Model):
    """Why a resource is in its state. `ues` lists only the first of its `total` UEs."""

    arithmetic: list[str]
    ues: list[UeVerdict]
    total: int


class _Head(msgspec.Struct, gc=False):
    api: str


class Service(Part, Generic[R]):
    """Manages one kind of resource. The registry fills `resources` before `restore` is called."""

    kind: type[R]

    def __init__(self, registry: "Registry", apis: Iterable[str]) -> None:
        self.registry = registry
        self.resources: dict[str, R] = {}
        registry.services.update(dict.fromkeys(apis, self))

    def get(self, session_id: str, api: str) -> R:
        resource = self.resources.get(session_id)
        if resource is None or resource.api != api:
            raise not_found(f"there is no session {session_id}")
        return resource

    async def discard(self, resource: R) -> None:
        """Remove the resource without notifying its AF, even if the PCF refuses."""
        raise NotImplementedError

    def force(self, resource: R, event: Event, on_accepted: Callable[[], None]) -> None:
        """Send an event that the network has not caused. Raises Problem."""
        raise NotImplementedError

    def explain(self, resource: R) -> Explanation | None:
        return None

    def terminate(self, resource: R, cause: str, on_accepted: Callable[[], None]) -> None:
        raise Problem(409, "NO_TERMINATION", "this kind of resource has no termination request")


class Registry(Part):
    """The resources that exist, in memory and in the store."""

    def __init__(self, table: Table, network: Network, limit: int) -> None:
        self._table = table
        self._network = network
        self._limit = limit
        self._by_id: dict[str, Resource] = {}
        self._last_number = 0
        self._turns = Turns()
        # The service of each API, by the API's name.
        self.services: dict[str, Service[Any]] = {}
        # How many have been admitted, and wait for another function before they are added.
        self.coming = 0
        # Rises when memory is replaced from the file. Work from before then has been undone.
        self.generation = 0
        self.on_removed: Callable[[Resource], None] = lambda resource: None

    def restore(self, snapshot: Snapshot) -> None:
        head = msgspec.json.Decoder(_Head)
        for index in (self._by_id, *(each.resources for each in self.services.values())):
            index.clear()
        for number, data in snapshot["sessions"]:
            self._index(msgspec.json.decode(data, type=self.services[head.decode(data).api].kind))
            self._last_number = max(self._last_number, number)
        self.generation += 1

    async def clear(self, af_id: str | None) -> None:
        for resource in reversed(self.of_af(af_id)):
            await self.discard(resource)
            await pace()

    def __len__(self) -> int:
        return len(self._by_id)

    def __iter__(self) -> Iterator[Resource]:
        return iter(self._by_id.values())

    def of_af(self, af_id: str | None) -> list[Resource]:
        return [each for each in self if af_id in (None, each.af_id)]

    def find(self, session_id: str) -> Resource | None:
        return self._by_id.get(session_id)

    def get(self, session_id: str) -> Resource:
        if session_id not in self._by_id:
            raise not_found(f"there is no session {session_id}")
        return self._by_id[session_id]

    def note_sink_gone(self, session_id: str) -> None:
        if resource := self.find(session_id):
            resource.sink_is_gone = True
            self.save(resource)

    def holds(self, resource: Resource) -> bool:
        return self._by_id.get(resource.session_id) is resource

    def turn(self, session_id: str) -> asyncio.Lock:
        return self._turns.of(session_id)

    @property
    def is_full(self) -> bool:
        return len(self) + self.coming >= self._limit

    def admit(self, resource: Resource) -> None:
        self._network.policy.authorize_af(resource.af_id)
        if self.is_full:
            detail = f"the limit of {self._limit} sessions is reached (limits.sessions)"
            raise Problem(503, "NF_CONGESTION", detail)
        resource.number = self._last_number = self._last_number + 1

    def add(self, resource: Resource) -> None:
        self._index(resource)
        self._table.put(resource.number, resource)

    def save(self, resource: Resource) -> None:
        if self.holds(resource):
            self._table.put(resource.number, resource)

    def remove(self, resource: Resource) -> None:
        del self._by_id[resource.session_id]
        del self.services[resource.api].resources[resource.session_id]
        self._table.delete(resource.number)
        self.on_removed(resource)

    async def discard(self, resource: Resource) -> None:
        async with self.turn(resource.session_id):
            if self.holds(resource):
                await self.services[resource.api].discard(resource)

    def _index(self, resource: Resource) -> None:
        self._by_id[resource.session_id] = resource
        self.services[resource.api].resources[resource.session_id] = resource
