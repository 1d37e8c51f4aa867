"""The network as a whole: default conditions, cells, UEs, the profile catalogue and the policy."""

from collections import Counter
from ipaddress import IPv6Address, IPv6Interface, IPv6Network
from typing import Literal

import msgspec
from msgspec.structs import replace

from tsctsf.models.ts29571 import Snssai
from tsctsf.network.addresses import is_ipv6
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import DEFAULT_CONDITIONS, Conditions, Defaults, Radio, Ue
from tsctsf.network.kind import PLAIN_UE, UeKind
from tsctsf.network.listener import Listener
from tsctsf.network.names import identity_key
from tsctsf.network.overlay import Overlay
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import BUILT_IN_PROFILES, Profile, QosProfile

UnknownUes = Literal["attach", "reject"]

_UE = msgspec.json.Decoder(Ue)
_NO_IDENTITY = dict.fromkeys({*Ue.__struct_fields__} - {*Conditions.__struct_fields__, "connected"})

_BUILT_IN = {name: Profile.of(name, each) for name, each in BUILT_IN_PROFILES.items()}


class Network:
    def __init__(self, unknown_ues: UnknownUes) -> None:
        self.attaches_unknown = unknown_ues == "attach"
        self.listeners: list[Listener] = []
        # The few that every QoS flow's events has to go to.
        self.flow_listeners: list[Listener] = []
        # Rises with every change that may concern more than one UE.
        self.generation = 0
        # By cell, the changes that have concerned its UEs alone.
        self._cell_changes: Counter[str] = Counter()
        self._radios: dict[UeKind, Radio] = {}
        self._kinds_by_cell: dict[str, set[UeKind]] = {}
        self.clear()

    def clear(self) -> None:
        self.ues: dict[str, Ue] = {}
        # As they were written.
        self.cells: dict[str, Cell] = {}
        self._completed_cells: dict[str, Cell] = {}
        self._ues_by_cell: Counter[str] = Counter()
        self.overlays: dict[str, Overlay] = {}
        self._kinds: dict[str, UeKind] = {}
        self.catalogue: dict[str, QosProfile] = dict(BUILT_IN_PROFILES)
        self.policy = Policy()
        self._profiles = dict(_BUILT_IN)
        self._addresses_by_identity: dict[str, set[str]] = {}
        self.set_defaults(Conditions())

    def set_defaults(self, conditions: Conditions) -> None:
        self.defaults = DEFAULT_CONDITIONS.overridden_by(conditions)
        self._forget_radios()

    def set_cell(self, name: str, cell: Cell | None) -> bool:
        """Returns whether that concerns the flows in this cell alone."""
        before = self._completed_cells.pop(name, None)
        after = None if cell is None else cell.completed()
        if cell is None or after is None:
            self.cells.pop(name, None)
        else:
            self.cells[name], self._completed_cells[name] = cell, after
        if before and after:
            # The time services follow the network's generation.
            is_local = (before.tac, before.time_source) == (after.tac, after.time_source)
        else:
            is_local = not self.is_cell_named(name)
        if is_local:
            self._cell_changes[name] += 1
            for kind in self._kinds_by_cell.pop(name, ()):
                self._radios.pop(kind, None)
        else:
            self._forget_radios()
        return is_local

    def is_cell_named(self, name: str) -> bool:
        """Whether a UE or the default conditions name it."""
        return self._ues_by_cell[name] > 0 or any(each.cell == name for each in self.all_defaults())

    def generation_of(self, cell: str) -> int:
        """Rises with every change that may concern this cell's UEs; with "", those in no cell."""
        return self.generation + self._cell_changes[cell]

    def set_ue(self, address: str, ue: Ue | None) -> None:
        self._set_kind(address, self.kind(address)._replace(own=_own_conditions(ue)))
        earlier = self.ues.pop(address, None)
        if earlier and earlier.cell:
            self._ues_by_cell[earlier.cell] -= 1
        if ue and ue.cell:
            self._ues_by_cell[ue.cell] += 1
        if earlier:
            for identity in _index_keys(address, earlier):
                self._addresses_by_identity[identity].remove(address)
                if not self._addresses_by_identity[identity]:
                    del self._addresses_by_identity[identity]
        if ue is not None:
            self.ues[address] = ue
            for identity in _index_keys(address, ue):
                self._addresses_by_identity.setdefault(identity, set()).add(address)

    def set_overlay(self, name: str, overlay: Overlay | None) -> set[str]:
        """Returns the UEs that have joined or left it. A UE leaves any other that it was in."""
        earlier = self.overlays.pop(name, None)
        before = earlier.ues if earlier else frozenset()
        after = overlay.ues if overlay else frozenset()
        if overlay:
            self.overlays[name] = overlay
        for address in before - after:
            self._set_kind(address, self.kind(address)._replace(overlay=""))
        for address in after - before:
            if other := self.kind(address).overlay:
                rest = self.overlays[other].ues - {address}
                self.overlays[other] = replace(self.overlays[other], ues=rest)
            self._set_kind(address, self.kind(address)._replace(overlay=name))
        if (earlier and earlier.conditions) != (overlay and overlay.conditions):
            self._forget_radios()
        return set(before ^ after)

    def defaults_under(self, overlay: str) -> Defaults:
        """The default conditions for the UEs of this overlay; the network's for no overlay."""
        if overlay not in self.overlays:
            return self.defaults
        return self.defaults.overridden_by(self.overlays[overlay].conditions)

    def all_defaults(self) -> list[Defaults]:
        return [self.defaults, *map(self.defaults_under, self.overlays)]

    def set_profile(self, name: str, profile: QosProfile | None) -> None:
        """None removes the profile, or brings back the built-in one of that name."""
        self.generation += 1
        profile = profile or BUILT_IN_PROFILES.get(name)
        if profile is None:
            self.catalogue.pop(name, None)
            self._profiles.pop(name, None)
        else:
            self.catalogue[name] = profile
            self._profiles[name] = Profile.of(name, profile)

    def cell(self, name: str | None) -> Cell | None:
        """With what its preset and the defaults supply."""
        return self._completed_cells.get(name or "")

    def conditions(self, address: str, cell: str | None = None) -> Conditions:
        """With all that it inherits. With `cell`, as they would be in that cell."""
        ue = self.ues.get(address) or Ue()
        return self._inherited(self.kind(address).overlay, replace(ue, cell=cell) if cell else ue)

    def kind(self, address: str) -> UeKind:
        return self._kinds.get(address, PLAIN_UE)

    def add_listener(self, listener: Listener) -> None:
        self.listeners.append(listener)
        if type(listener).on_flow_event is not Listener.on_flow_event:
            self.flow_listeners.append(listener)

    def radio(self, address: str) -> Radio:
        kind = self._kinds.get(address, PLAIN_UE)
        return self._radios.get(kind) or self.radio_of(kind)

    def radio_of(self, kind: UeKind) -> Radio:
        if kind not in self._radios:
            # A trace makes a new kind with each row.
            if len(self._radios) > 2 * len(self.ues) + 64:
                self._radios, self._kinds_by_cell = {}, {}
            ue = _UE.decode(kind.own) if kind.own else Ue(connected=self.attaches_unknown)
            complete, connected = self._inherited(kind.overlay, ue), ue.connected is not False
            self._radios[kind] = Radio.of(complete, self.cell(complete.cell), connected=connected)
            if complete.cell:
                self._kinds_by_cell.setdefault(complete.cell, set()).add(kind)
        return self._radios[kind]

    def resolve(self, profiles: tuple[Profile | str, ...]) -> tuple[Profile, ...]:
        """An unknown reference sets no conditions."""
        known = self._profiles
        return tuple([known.get(p) or Profile(p) if isinstance(p, str) else p for p in profiles])

    def addresses_of(self, identity: str) -> list[str]:
        """The UEs with this GPSI or in this group, connected or not."""
        return sorted(self._addresses_by_identity.get(identity_key(identity), ()))

    def address_within(self, prefix: str) -> str | None:
        """The known UE that an IPv6 prefix stands for: the one it is written with, or the first."""
        written, block = IPv6Interface(prefix), IPv6Network(prefix, strict=False)
        if str(written.ip) in self.ues:
            return str(written.ip)
        near = self.addresses_of(_block_of(written.ip)) if block.prefixlen >= 64 else self.ues
        within = (each for each in near if is_ipv6(each) and IPv6Address(each) in block)
        return min(
            within, key=lambda a: (not self.radio(a).connected, IPv6Address(a)), default=None
        )

    def has_pdu_session(self, address: str, dnn: str | None, snssai: Snssai | None) -> bool:
        ue = self.ues.get(address)
        if ue is None:
            return self.attaches_unknown
        return ue.connected is not False and ue.is_on(dnn, snssai)

    def _set_kind(self, address: str, kind: UeKind) -> None:
        if kind == PLAIN_UE:
            self._kinds.pop(address, None)
        else:
            self._kinds[address] = kind

    def _inherited(self, overlay: str, ue: Ue) -> Conditions:
        beneath = self.defaults_under(overlay)
        if cell := self.cell(beneath.cell if ue.cell is None else ue.cell):
            # A cell's capacity is shared, and is no default for a UE's own.
            beneath = beneath.overridden_by(replace(cell, capacity_dl=None, capacity_ul=None))
        return beneath.overridden_by(ue)

    def _forget_radios(self) -> None:
        self.generation += 1
        self._radios, self._kinds_by_cell = {}, {}


def _own_conditions(ue: Ue | None) -> bytes:
    return b"" if ue is None else msgspec.json.encode(replace(ue, **_NO_IDENTITY))


def _index_keys(address: str, ue: Ue) -> set[str]:
    return ue.identities | ({_block_of(IPv6Address(address))} if is_ipv6(address) else set())


def _block_of(address: IPv6Address) -> str:
    """Its /64, as a key that no GPSI can be."""
    return f"\n{int(address) >> 64}"
