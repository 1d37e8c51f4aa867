"""Where a scenario's changes to the network go. `shared_stage.py` has the variant for `--url`."""

from collections.abc import Iterable

from tsctsf.client.control import Control, Json, Refused, segment
from tsctsf.client.replay import whom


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
        await self._control.call("DELETE" if patch is None else "PATCH", ue_path(address), patch)

    async def set_cell(self, name: str, patch: Json | None) -> None:
        await self._control.call("DELETE" if patch is None else "PATCH", cell_path(name), patch)

    async def trace_target(self, address: str | None, keys: Iterable[str]) -> Json:
        """Whom the rows go to, for a trace that sets these conditions of a UE or of the network."""
        return whom(address)

    async def set_profile(self, name: str, profile: Json | None) -> None:
        await self._control.call(
            "DELETE" if profile is None else "PUT", profile_path(name), profile
        )

    async def set_relay(self, name: str, relay: Json | None) -> None:
        await self._control.call("DELETE" if relay is None else "PUT", relay_path(name), relay)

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


def ue_path(address: str) -> str:
    return f"/ues/{segment(address)}"


def cell_path(name: str) -> str:
    return f"/cells/{segment(name)}"


def relay_path(name: str) -> str:
    return f"/relays/{segment(name)}"


def profile_path(name: str) -> str:
    return f"/qos-profiles/{segment(name)}"
