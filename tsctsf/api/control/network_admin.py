"""Changes to the simulated network: kept on top of the configuration, stored, and set to work."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from tsctsf.base.errors import Problem, incorrect, not_found
from tsctsf.base.pacing import Steps, pace, run_paced
from tsctsf.base.parts import Part, Snapshot
from tsctsf.documents.json_body import convert_exactly, refuse_unknown_keys
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.journal.entries import Journal
from tsctsf.network.cells import Cell, unknown_cell
from tsctsf.network.conditions import Defaults, Ue
from tsctsf.network.model import Network
from tsctsf.network.overlay import Overlay
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import QosProfile
from tsctsf.network.ran.ran import Ran
from tsctsf.store.table import Tables

_TABLES = ("cells", "ues", "qos_profiles")
# The row of a configured cell, UE or profile that has been deleted.
_DELETED = msgspec.Raw(b"null")


class Configured(msgspec.Struct, frozen=True):
    network: Defaults
    cells: Mapping[str, Cell]
    ues: Mapping[str, Ue]
    profiles: Mapping[str, QosProfile]
    policy: Policy


def patched(current: object, patch: Any, model: type) -> Any:
    """The result of a merge patch, or Problem."""
    refuse_unknown_keys(patch, model)
    return convert_exactly(merge_patch(msgspec.to_builtins(current), patch), model)


class NetworkAdmin(Part):
    def __init__(
        self, network: Network, configured: Configured, ran: Ran, store: Tables, journal: Journal
    ) -> None:
        self._journal = journal
        self.network = network
        self._configured = configured
        self._ran = ran
        self._store = store
        self._state = store.table("state")
        self._cells = store.table("cells")
        self._ues = store.table("ues")
        self._profiles = store.table("qos_profiles")
        self._changed_defaults = Defaults()
        # How many there were when the request began.
        self.stored_changes = 0

    def restore(self, snapshot: Snapshot) -> None:
        """Lay the stored changes over the configuration."""
        decode, state = msgspec.json.decode, dict(snapshot["state"])
        self._load_configuration()
        self._set_defaults(decode(state.get("network", b"{}"), type=Defaults))
        if "policy" in state:
            self.network.policy = decode(state["policy"], type=Policy)
        for name, data in snapshot["cells"]:
            self.network.set_cell(name, decode(data, type=Cell | None))
        for address, data in snapshot["ues"]:
            self.network.set_ue(address, decode(data, type=Ue | None))
        for name, data in snapshot["qos_profiles"]:
            self.network.set_profile(name, decode(data, type=QosProfile | None))
        singles = state.keys() & {"network", "policy"}
        self.stored_changes = len(singles) + sum(len(snapshot[t]) for t in _TABLES)
        for name in {each.cell for each in (self.network.defaults, *self.network.ues.values())}:
            if name and name not in self.network.cells:
                summary = f"cell {name} is no longer configured, so its UEs are in no cell"
                self._journal.add("decision", summary, failed=True)

    def patched_defaults(self, patch: Any, overlay: str = "") -> Defaults:
        """The changes to the network or an overlay. Null takes a condition back to how it began."""
        changed: Defaults = patched(self.changes_to(overlay), patch, Defaults)
        if "cell" in patch:
            began = self.overlay(overlay).configured if overlay else self._configured.network
            self.require_cell(began.overridden_by(changed).cell)
        return changed

    def changes_to(self, overlay: str) -> Defaults:
        return self.overlay(overlay).changed if overlay else self._changed_defaults

    def overlay(self, name: str) -> Overlay:
        if name not in self.network.overlays:
            raise not_found(f"there is no overlay {name}; a reset or a restart removes them")
        return self.network.overlays[name]

    async def set_overlay(self, name: str, overlay: Overlay | None) -> None:
        """Like a fault, an overlay is not stored."""
        for address in sorted(self.network.set_overlay(name, overlay)):
            await self._refresh_ue(address)
        await self._refresh_all()

    def require_cell(self, name: str | None) -> None:
        if reason := unknown_cell(name, self.network.cells):
            raise incorrect("/cell", reason)

    def require_unused(self, cell: str) -> None:
        if not self.network.is_cell_named(cell):
            return
        users = [f"UE {address}" for address, ue in self.network.ues.items() if ue.cell == cell]
        if any(each.cell == cell for each in self.network.all_defaults()):
            users.insert(0, "network.cell")
        more = f" and {len(users) - 3} more" if len(users) > 3 else ""
        raise Problem(409, "CELL_IN_USE", f"cell {cell} is in use, by {', '.join(users[:3])}{more}")

    async def set_cell(self, name: str, cell: Cell | None) -> None:
        is_local = self.network.set_cell(name, cell)
        self._cells.put(name, _row(cell, self._configured.cells.get(name)))
        await self._take(self._ran.update_cell(name) if is_local else self._ran.update_all())
        await self._tell_listeners()

    async def set_defaults(self, changed: Defaults, overlay: str = "") -> None:
        if overlay:
            await self.set_overlay(overlay, replace(self.overlay(overlay), changed=changed))
            return
        self._set_defaults(changed)
        self._state.put("network", None if changed == Defaults() else changed)
        await self._refresh_all()

    def set_policy(self, policy: Policy) -> None:
        """Sessions that are already authorized stay so."""
        self.network.policy = policy
        self._state.put("policy", None if policy == self._configured.policy else policy)

    async def set_ue(self, address: str, ue: Ue | None) -> None:
        """Each call has its full effect, so AFs hear of the states between two calls too."""
        self.network.set_ue(address, ue)
        self._ues.put(address, _row(ue, self._configured.ues.get(address)))
        await self._refresh_ue(address)

    async def set_profile(self, name: str, profile: QosProfile | None) -> None:
        self.network.set_profile(name, profile)
        self._profiles.put(name, _row(profile, self._configured.profiles.get(name)))
        await self._refresh_all()

    async def clear(self, af_id: str | None) -> None:
        if af_id is not None:
            return
        for name in {*self.network.cells, *self._configured.cells}:
            self._cells.delete(name)
        for address in {*self.network.ues, *self._configured.ues}:
            self._ues.delete(address)
        for name in {*self.network.catalogue, *self._configured.profiles}:
            self._profiles.delete(name)
        self._state.delete("network")
        self._state.delete("policy")
        self._load_configuration()
        await self._refresh_all()

    def _load_configuration(self) -> None:
        self.network.clear()
        self._set_defaults(Defaults())
        self.network.policy = self._configured.policy
        for name, cell in self._configured.cells.items():
            self.network.set_cell(name, cell)
        for address, ue in self._configured.ues.items():
            self.network.set_ue(address, ue)
        for name, profile in self._configured.profiles.items():
            self.network.set_profile(name, profile)

    def _set_defaults(self, changed: Defaults) -> None:
        self._changed_defaults = changed
        self.network.set_defaults(self._configured.network.overridden_by(changed))

    async def _refresh_ue(self, address: str) -> None:
        await self._take(self._ran.update_ue(address))
        for listener in self.network.listeners:
            await listener.ue_changed(address)

    async def _refresh_all(self) -> None:
        await self._take(self._ran.update_all())
        await self._tell_listeners()

    async def _tell_listeners(self) -> None:
        for listener in self.network.listeners:
            await listener.network_changed()

    async def _take(self, steps: Steps[None]) -> None:
        await run_paced(self._ran.until_restored(steps))
        await pace()


def _row(value: object, configured: object) -> object:
    """Only a difference from the configuration needs a row."""
    if value == configured:
        return None
    return _DELETED if value is None else value
