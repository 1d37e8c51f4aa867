"""Where a scenario's changes to the network go. `shared_stage.py` has the variant for `--url`."""

from collections.abc import Iterable

from tsctsf.api.control.operation import ControlOperation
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

    async def perform(
        self, operation: ControlOperation, variables: dict[str, str], body: Json | None
    ) -> None:
        await self._control.perform(operation, body, **variables)

    async def trace_target(self, address: str | None, keys: Iterable[str]) -> Json:
        """Whom the rows go to, for a trace that sets these conditions of a UE or of the network."""
        return whom(address)

    async def set_relay(self, name: str, relay: Json | None) -> None:
        await self._control.call("DELETE" if relay is None else "PUT", relay_path(name), relay)

    async def add_fault(self, fault: Json) -> list[str]:
        return [(await self._control.call("POST", "/faults", fault))["id"]]

    async def remove(self, path: str) -> None:
        """A fault may have used up its count, and a session may have been deleted."""
        try:
            await self._control.call("DELETE", path)
        except Refused as refusal:
            if refusal.status != 404:
                raise


def ue_path(address: str) -> str:
    return f"/ues/{segment(address)}"


def cell_path(name: str) -> str:
    return f"/cells/{segment(name)}"


def relay_path(name: str) -> str:
    return f"/relays/{segment(name)}"


def profile_path(name: str) -> str:
    return f"/qos-profiles/{segment(name)}"
