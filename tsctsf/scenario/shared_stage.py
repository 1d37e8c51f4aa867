"""A scenario's changes on a simulator that others use too.

The default conditions are everyone's, so the scenario's go into an overlay that holds its own UEs.
The simulator then works out what each UE inherits, exactly as it does for the network itself.
Whatever else is changed is noted as it was found, and put back at the end. To note it is
to "claim" it, and the conditions that a UE was found with are "foreign": not the scenario's.
"""

import contextlib
import secrets
from collections.abc import Awaitable, Callable, Iterable
from functools import partial

from tsctsf.api.control.catalogue import OPERATIONS
from tsctsf.api.control.operation import ControlOperation
from tsctsf.client.control import Control, Json, Refused
from tsctsf.client.replay import whom
from tsctsf.declarations.catalogue import APIS
from tsctsf.documents.merge_patch import merge_patch, patch_between
from tsctsf.network.conditions import keys_hiding
from tsctsf.scenario.model import Unplayable
from tsctsf.scenario.stage import Stage, cell_path, profile_path, relay_path, ue_path


class SharedStage(Stage):
    """Keeps to the scenario's own UEs and AFs."""

    def __init__(self, control: Control, settings: Json, af_ids: set[str], callback: str) -> None:
        super().__init__(control)
        self._settings = settings
        self._af_ids = af_ids
        self._callback = callback
        self._undo: dict[str, Callable[[], Awaitable[object]]] = {}
        self._ues: set[str] = set()
        self._created: set[str] = set()
        self._overlay = f"run-{secrets.token_hex(4)}"
        self._overlay_path = f"/overlays/{self._overlay}"
        # The conditions that the scenario has set for all its UEs.
        self._network_keys: set[str] = set()
        # Of each UE, the keys that it was found with and that the scenario has left alone.
        self._foreign_keys: dict[str, set[str]] = {}
        self._found_ues: dict[str, Json | None] = {}
        self._found_cells: dict[str, Json | None] = {}
        self._found_nodes: dict[str, Json | None] = {}

    async def set_up(self) -> None:
        for name, profile in self._settings.get("qosProfiles", {}).items():
            await self.perform(OPERATIONS["setQosProfile"], {"name": name}, profile)
        for name, cell in self._settings.get("cells", {}).items():
            await self.perform(OPERATIONS["setCell"], {"name": name}, cell)
        if network := self._settings.get("network"):
            await self._follow_overlay(await self._add_overlay(network), network)
        for address, own in self._settings.get("ues", {}).items():
            await self.perform(OPERATIONS["setUe"], {"address": address}, own)
        if policy := self._settings.get("policy"):
            await self.perform(OPERATIONS["setPolicy"], {}, policy)

    async def clear(self) -> None:
        # A session whose answer was dropped is known only by its callback.
        for af_id in sorted(self._af_ids):
            for view in reversed(await self._control.items("/sessions", afId=af_id)):
                resource = view["resource"] or view["context"]
                callback = resource.get(APIS[view["api"]].callback_key, "")
                if view["id"] in self._created or f"{self._callback}/" in str(callback):
                    await self.remove(f"/sessions/{view['id']}")
        # A cell must be there for the UEs that return to it, and can go only once they have left.
        for name, found in self._found_cells.items():
            if found is not None:
                present = (await self._control.find(cell_path(name)) or {}).get("own", {})
                await self._control.call("PATCH", cell_path(name), patch_between(present, found))
        while self._undo:
            with contextlib.suppress(Refused):
                await self._undo.popitem()[1]()
        for name in (name for name, found in self._found_cells.items() if found is None):
            with contextlib.suppress(Refused):
                await self.remove(cell_path(name))
        self._network_keys, self._foreign_keys = set(), {}
        self._found_cells, self._found_nodes = {}, {}

    async def _reset(self) -> None:
        await self.clear()
        await self.set_up()
        await self.involve(None, sorted(self._ues))

    async def involve(self, af_id: str | None, ues: list[str]) -> None:
        self._af_ids.update(filter(None, [af_id]))
        new = [each for each in ues if each not in self._foreign_keys]
        self._ues.update(new)
        if new and self._overlay_path in self._undo:
            await self._control.call("PATCH", self._overlay_path, {"ues": sorted(self._ues)})
        for address in new:
            found = await self._control.find(ue_path(address))
            self._foreign_keys[address] = set(found or ()) - {"address"}
            self._found_ues[address] = found
            await self._uncover(address, self._network_keys)

    def created(self, session_id: str) -> None:
        self._created.add(session_id)

    def concerns(self, entry: Json) -> bool:
        if "afId" in entry:
            return entry["afId"] in self._af_ids
        return entry["kind"] == "control" and ("ue" not in entry or entry["ue"] in self._ues)

    async def perform(
        self, operation: ControlOperation, variables: dict[str, str], body: Json | None
    ) -> None:
        """By the resource that the operation is on, note what must be put back."""
        match operation.path.split("/")[1]:
            case "network" if operation.name == "setNetwork":
                return await self._set_network(body or {})
            case "reset":
                return await self._reset()
            case "ues":
                foreign = await self._claim_ue(variables["address"])
                if operation.name == "deleteUe":
                    foreign.clear()
                elif operation.name == "setUe" and body:
                    hiding = keys_hiding(body) & foreign
                    foreign -= hiding
                    body = dict.fromkeys(hiding) | body
            case "cells":
                await self._claim_cell(variables["name"])
            case "qos-profiles":
                await self._claim_profile(variables["name"])
            case "policy":
                await self._claim_policy(body or {})
            case "sessions":
                pass
            case _:
                raise Unplayable(
                    f"{operation.name} would concern the simulator's other users; play the"
                    " file without --url"
                )
        return await super().perform(operation, variables, body)

    async def _set_network(self, patch: Json) -> None:
        await self._require_overlay()
        overlay = await self._control.call("PATCH", self._overlay_path, {"conditions": patch})
        await self._follow_overlay(overlay, patch)

    async def trace_target(self, address: str | None, keys: Iterable[str]) -> Json:
        if address:
            (await self._claim_ue(address)).difference_update(keys)
            return whom(address)
        await self._require_overlay()
        await self._uncover_all(keys)
        return {"overlay": self._overlay}

    async def set_relay(self, name: str, relay: Json | None) -> None:
        if relay_path(name) not in self._undo and await self._control.find(relay_path(name)):
            raise Refused(
                409,
                f"the relay {name} belongs to another user of this simulator; choose another name",
            )
        self._undo[relay_path(name)] = partial(self.remove, relay_path(name))
        await super().set_relay(name, relay)

    async def add_fault(self, fault: Json) -> list[str]:
        ids: list[str] = []
        for af_id in [fault["afId"]] if fault.get("afId") else sorted(self._af_ids):
            ids += await super().add_fault(fault | {"afId": af_id})
            self._undo[ids[-1]] = partial(self.remove, f"/faults/{ids[-1]}")
        if not ids:
            raise Refused(400, "a fault needs an afId here, or it would strike other users")
        return ids

    async def _claim_ue(self, address: str) -> set[str]:
        """Before a change to it, which is to be undone. Returns its foreign keys."""
        await self.involve(None, [address])
        put_back = partial(self._replace_ue, address, self._found_ues[address])
        self._undo.setdefault(ue_path(address), put_back)
        return self._foreign_keys[address]

    async def _claim_cell(self, name: str) -> None:
        if name not in self._found_cells:
            self._found_cells[name] = (await self._control.find(cell_path(name)) or {}).get("own")

    async def _claim_profile(self, name: str) -> None:
        if profile_path(name) not in self._undo:
            found = await self._control.find(profile_path(name))
            self._undo[profile_path(name)] = partial(self._put_profile_back, name, found)

    async def _claim_policy(self, keys: Iterable[str]) -> None:
        found = await self._control.call("GET", "/policy")
        for key in keys:
            put_back = partial(self._control.call, "PATCH", "/policy", {key: found.get(key)})
            self._undo.setdefault(key, put_back)

    async def _require_overlay(self) -> None:
        if self._overlay_path not in self._undo:
            await self._add_overlay({})

    async def _add_overlay(self, conditions: Json) -> Json:
        self._undo[self._overlay_path] = partial(self.remove, self._overlay_path)
        body = {"ues": sorted(self._ues), "conditions": conditions}
        try:
            return dict(await self._control.call("PUT", self._overlay_path, body))
        except Refused as refusal:
            if refusal.status == 404:
                raise Unplayable("it sets the network, which needs a newer simulator") from None
            raise

    async def _follow_overlay(self, overlay: Json, patch: Json) -> None:
        await self._uncover_all(patch)
        if "upNodes" in patch:
            await self._set_nodes(overlay["conditions"].get("upNodes", {}))

    async def _uncover_all(self, keys: Iterable[str]) -> None:
        self._network_keys.update(keys)
        for address in self._foreign_keys:
            await self._uncover(address, self._network_keys)

    async def _uncover(self, address: str, keys: set[str]) -> None:
        """A simulator of the scenario's own would have nothing on the UE to hide these keys."""
        if hiding := keys_hiding(keys) & self._foreign_keys[address]:
            await self.perform(OPERATIONS["setUe"], {"address": address}, dict.fromkeys(hiding))

    async def _set_nodes(self, wanted: Json) -> None:
        """User-plane nodes are everyone's, like the policy."""
        found = (await self._control.call("GET", "/network")).get("upNodes", {})
        for node in [*(wanted | self._found_nodes)]:
            original = self._found_nodes.setdefault(node, found.get(node))
            self._undo.setdefault(f"node {node}", partial(self._replace_node, node, original))
            merged = merge_patch(original, wanted[node]) if node in wanted else original
            await self._replace_node(node, merged)

    async def _replace_node(self, node: str, wanted: Json | None) -> None:
        present = (await self._control.call("GET", "/network")).get("upNodes", {}).get(node)
        if present != wanted:
            patch = None if wanted is None else patch_between(present or {}, wanted)
            await self._control.call("PATCH", "/network", {"upNodes": {node: patch}})

    async def _replace_ue(self, address: str, wanted: Json | None) -> None:
        present = await self._control.find(ue_path(address))
        if wanted is None:
            await self.remove(ue_path(address))
            return
        patch = patch_between({"address": address} | (present or {}), wanted | {"address": address})
        if patch or present is None:
            await self._control.call("PATCH", ue_path(address), patch)

    async def _put_profile_back(self, name: str, found: Json | None) -> None:
        if found is None:
            await self.remove(profile_path(name))
        elif found != await self._control.find(profile_path(name)):
            await self._control.call("PUT", profile_path(name), found)
