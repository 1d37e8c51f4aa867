"""Where a scenario's changes to the network go: to a simulator of its own, or a shared one."""

import contextlib
from collections.abc import Awaitable, Callable
from functools import partial

from tsctsf.client.apis import AF_APIS
from tsctsf.client.control import Control, Json, Refused, segment
from tsctsf.client.replay import whom
from tsctsf.documents.merge_patch import merge_patch, patch_between


class Stage:
    """A simulator that was started with the scenario's settings, and ends with it."""

    def __init__(self, control: Control) -> None:
        self._control = control

    async def set_up(self) -> None:
        pass

    async def clear(self) -> None:
        pass

    async def involve(self, af_id: str | None, ues: list[str]) -> None:
        """Called before an AF or a UE first takes part."""

    def created(self, session_id: str) -> None:
        pass

    def concerns(self, entry: Json) -> bool:
        return True

    async def set_network(self, patch: Json) -> None:
        await self._control.call("PATCH", "/network", patch)

    async def set_ue(self, address: str, patch: Json | None) -> None:
        """None forgets the UE."""
        await self._control.call("DELETE" if patch is None else "PATCH", _ue(address), patch)

    async def set_cell(self, name: str, patch: Json | None) -> None:
        await self._control.call("DELETE" if patch is None else "PATCH", _cell(name), patch)

    async def before_trace(self, address: str | None) -> Json:
        """Whom the rows go to, for a trace of this UE or of the network."""
        return whom(address)

    def after_trace(self, address: str | None, conditions: Json) -> None:
        pass

    async def set_profile(self, name: str, profile: Json | None) -> None:
        await self._control.call("DELETE" if profile is None else "PUT", _profile(name), profile)

    async def set_relay(self, name: str, relay: Json | None) -> None:
        await self._control.call("DELETE" if relay is None else "PUT", _relay(name), relay)

    async def set_policy(self, patch: Json) -> None:
        await self._control.call("PATCH", "/policy", patch)

    async def add_fault(self, fault: Json) -> list[str]:
        return [(await self._control.call("POST", "/faults", fault))["id"]]

    async def remove(self, path: str) -> None:
        """A fault may have used up its count, and a session may have been deleted."""
        try:
            await self._control.call("DELETE", path)
        except Refused as refusal:
            if refusal.status != 404:
                raise

    async def reset(self) -> None:
        await self._control.call("POST", "/reset")


class SharedStage(Stage):
    """Keeps to the scenario's own UEs and AFs, and puts back what it has changed.

    The default conditions are everyone's, so the scenario's go onto each of its UEs instead.
    """

    def __init__(self, control: Control, settings: Json, af_ids: set[str], callback: str) -> None:
        super().__init__(control)
        self._settings = settings
        self._af_ids = af_ids
        self._callback = callback
        self._undo: dict[str, Callable[[], Awaitable[object]]] = {}
        self._network: Json = {}
        # Of each UE: what it was found with, and what the scenario has given it.
        self._found: dict[str, Json | None] = {}
        self._own: dict[str, Json] = {}
        self._found_cells: dict[str, Json | None] = {}
        self._found_nodes: dict[str, Json | None] = {}
        self._involved: set[str] = set()
        self._created: set[str] = set()

    async def set_up(self) -> None:
        self._network = {}
        await self.set_network(self._settings.get("network", {}))
        for name, profile in self._settings.get("qosProfiles", {}).items():
            await self.set_profile(name, profile)
        for name, cell in self._settings.get("cells", {}).items():
            await self.set_cell(name, cell)
        for address, own in self._settings.get("ues", {}).items():
            await self.set_ue(address, own)
        if policy := self._settings.get("policy"):
            await self.set_policy(policy)

    async def clear(self) -> None:
        # A session whose answer was dropped is known only by its callback.
        for af_id in sorted(self._af_ids):
            for view in reversed(await self._control.items("/sessions", afId=af_id)):
                resource = view["resource"] or view["context"]
                callback = resource.get(AF_APIS[view["api"]].callback_key, "")
                if view["id"] in self._created or callback.startswith(f"{self._callback}/"):
                    await self.remove(f"/sessions/{view['id']}")
        # A cell must be there for the UEs that return to it, and can go only once they have left.
        for name, found in self._found_cells.items():
            if found is not None:
                present = (await self._control.find(_cell(name)) or {}).get("own", {})
                await super().set_cell(name, patch_between(present, found))
        while self._undo:
            with contextlib.suppress(Refused):
                await self._undo.popitem()[1]()
        for name in (name for name, found in self._found_cells.items() if found is None):
            with contextlib.suppress(Refused):
                await super().set_cell(name, None)
        self._found, self._own, self._found_cells, self._found_nodes = {}, {}, {}, {}

    async def reset(self) -> None:
        await self.clear()
        await self.set_up()
        await self.involve(None, sorted(self._involved))

    async def involve(self, af_id: str | None, ues: list[str]) -> None:
        self._af_ids.update(filter(None, [af_id]))
        self._involved.update(ues)
        for address in ues:
            if address not in self._own:
                self._own[address] = {}
                await self._write_ue(address)

    def created(self, session_id: str) -> None:
        self._created.add(session_id)

    def concerns(self, entry: Json) -> bool:
        if "afId" in entry:
            return entry["afId"] in self._af_ids
        return entry["kind"] == "control" and entry.get("ue") in (None, *self._own)

    async def set_network(self, patch: Json) -> None:
        self._network = merge_patch(
            self._settings.get("network", {}), merge_patch(self._network, patch)
        )
        if "upNodes" in patch:
            await self._set_nodes(patch["upNodes"] or {})
        for address in self._own:
            await self._write_ue(address)

    async def set_ue(self, address: str, patch: Json | None) -> None:
        self._own[address] = {} if patch is None else merge_patch(self._own.get(address), patch)
        await self._write_ue(address, forget=patch is None, attach=patch is not None)

    async def set_cell(self, name: str, patch: Json | None) -> None:
        if name not in self._found_cells:
            self._found_cells[name] = (await self._control.find(_cell(name)) or {}).get("own")
        await super().set_cell(name, patch)
        for address in self._own if self._network else ():
            await self._write_ue(address)

    async def before_trace(self, address: str | None) -> Json:
        if address:
            await self.set_ue(address, {})
            return whom(address)
        ues = []
        for each in self._own:
            if self._settings.get("unknownUes") != "reject" or await self._control.find(_ue(each)):
                self._undo.setdefault(_ue(each), partial(self._replace_ue, each, self._found[each]))
                ues.append(each)
        keep = {each: [*self._own[each], *await self._beaten(self._own[each])] for each in ues}
        return {"ues": ues, "keep": keep}

    def after_trace(self, address: str | None, conditions: Json) -> None:
        replaced = {f"delayQuantiles{w}": None for w in ("Dl", "Ul") if f"delay{w}Ms" in conditions}
        if address:
            self._own[address] = merge_patch(self._own[address], replaced | conditions)
        else:
            self._network = merge_patch(self._network, replaced | conditions)

    async def set_profile(self, name: str, profile: Json | None) -> None:
        if _profile(name) not in self._undo:
            found = await self._control.find(_profile(name))
            self._undo[_profile(name)] = partial(self._put_profile_back, name, found)
        await super().set_profile(name, profile)

    async def set_relay(self, name: str, relay: Json | None) -> None:
        if _relay(name) not in self._undo and await self._control.find(_relay(name)):
            raise Refused(409, f"the relay {name} is somebody else's")
        self._undo[_relay(name)] = partial(self.remove, _relay(name))
        await super().set_relay(name, relay)

    async def set_policy(self, patch: Json) -> None:
        found = await self._control.call("GET", "/policy")
        for key in patch:
            self._undo.setdefault(key, partial(super().set_policy, {key: found.get(key)}))
        await super().set_policy(patch)

    async def add_fault(self, fault: Json) -> list[str]:
        ids: list[str] = []
        for af_id in [fault["afId"]] if fault.get("afId") else sorted(self._af_ids):
            ids += await super().add_fault(fault | {"afId": af_id})
            self._undo[ids[-1]] = partial(self.remove, f"/faults/{ids[-1]}")
        if not ids:
            raise Refused(400, "a fault needs an afId here, or it would strike other users")
        return ids

    async def _set_nodes(self, patch: Json) -> None:
        """User-plane nodes are everyone's, like the policy."""
        found = (await self._control.call("GET", "/network")).get("upNodes", {})
        wanted = self._network.get("upNodes", {})
        for node in patch or self._found_nodes:
            self._found_nodes.setdefault(node, found.get(node))
            original = self._found_nodes[node]
            self._undo.setdefault(f"node {node}", partial(self._replace_node, node, original))
            await self._replace_node(node, merge_patch(original, wanted.get(node) or {}))

    async def _replace_node(self, node: str, wanted: Json | None) -> None:
        present = (await self._control.call("GET", "/network")).get("upNodes", {}).get(node)
        if present != wanted:
            patch = None if wanted is None else patch_between(present or {}, wanted)
            await super().set_network({"upNodes": {node: patch}})

    async def _write_ue(self, address: str, *, forget: bool = False, attach: bool = False) -> None:
        present = await self._control.find(_ue(address))
        found = self._found.setdefault(address, present)
        # An entry would connect a UE that the simulator is meant not to know.
        unknown = self._settings.get("unknownUes") == "reject" and (forget or not present)
        inherited, own = await self._inherited(self._own[address]), self._own[address]
        wanted = (found or {}) | merge_patch(inherited, own)
        if attach or wanted or present:
            self._undo.setdefault(_ue(address), partial(self._replace_ue, address, found))
            await self._replace_ue(address, None if unknown and not attach else wanted)

    async def _inherited(self, own: Json) -> Json:
        """The scenario's default conditions, less those that the UE or its cell would beat."""
        beaten = await self._beaten(own) if self._network else set()
        inherited = {key: value for key, value in self._network.items() if key not in beaten}
        if source := inherited.get("timeSource"):
            in_cell = (await self._cell_of(own)).get("timeSource", ())
            inherited["timeSource"] = merge_patch(source, dict.fromkeys(in_cell))
        return inherited

    async def _cell_of(self, own: Json) -> Json:
        name = own.get("cell", self._network.get("cell"))
        return (await self._control.find(_cell(name)) if name else None) or {}

    async def _beaten(self, own: Json) -> set[str]:
        cell = await self._cell_of(own)
        beaten = cell.keys() - {"capacityDl", "capacityUl", "timeSource"} | {"upNodes"}
        beaten |= {f"delayQuantiles{way}" for way in ("Dl", "Ul") if f"delay{way}Ms" in cell | own}
        beaten |= {f"delay{way}Ms" for way in ("Dl", "Ul") if f"delayQuantiles{way}" in cell | own}
        return beaten

    async def _replace_ue(self, address: str, wanted: Json | None) -> None:
        present = await self._control.find(_ue(address))
        if wanted is None:
            await self.remove(_ue(address))
            return
        patch = patch_between({"address": address} | (present or {}), wanted | {"address": address})
        if patch or present is None:
            await super().set_ue(address, patch)

    async def _put_profile_back(self, name: str, found: Json | None) -> None:
        if found is None:
            await self.remove(_profile(name))
        elif found != await self._control.find(_profile(name)):
            await super().set_profile(name, found)


def _ue(address: str) -> str:
    return f"/ues/{segment(address)}"


def _cell(name: str) -> str:
    return f"/cells/{segment(name)}"


def _relay(name: str) -> str:
    return f"/relays/{segment(name)}"


def _profile(name: str) -> str:
    return f"/qos-profiles/{segment(name)}"
