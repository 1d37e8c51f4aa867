"""A run's turn on a shared simulator. `api/control/runs.py` grants it."""

import asyncio
import contextlib
import secrets
from collections.abc import AsyncIterator, Callable

from tsctsf.client.control import Control, Json, Refused, Unreachable
from tsctsf.scenario.model import Scenario
from tsctsf.scenario.stand_ins import identities_in, names_in

_RENEWAL_SECONDS = 1


@contextlib.asynccontextmanager
async def turn_of(
    scenario: Scenario, control: Control, *, manual_clock: bool, on_waiting: Callable[[], None]
) -> AsyncIterator[set[str]]:
    """Gives the scenario's names that other runs hold."""
    path = f"/runs/{secrets.token_hex(4)}"
    needs = await _needs(scenario, control, manual_clock=manual_clock)
    try:
        turn = await control.call("PUT", path, needs)
    except Refused as refusal:
        if refusal.status not in (404, 405):
            raise
        turn = None
    if turn is None:
        # A simulator of 0.3.0 or earlier has no turns.
        yield set()
        return
    renewing = asyncio.create_task(_renew(control, path, needs))
    try:
        if not turn["mayPlay"]:
            on_waiting()
        while not turn["mayPlay"]:
            turn = await control.call("PUT", path, needs)
        yield set(turn["taken"])
    finally:
        renewing.cancel()
        with contextlib.suppress(Unreachable, Refused):
            await control.call("DELETE", path)


async def _needs(scenario: Scenario, control: Control, *, manual_clock: bool) -> Json:
    kinds = {step.kind for step in scenario.steps}
    networks = [scenario.settings.get("network") or {}]
    networks += [step.args for step in scenario.steps if step.kind == "setNetwork"]
    alone = (
        bool(scenario.settings.get("policy"))
        or "setPolicy" in kinds
        or any("upNodes" in each for each in networks)
        or (manual_clock and bool(kinds & {"advance", "trace"}))
    )
    if scenario.needs_live_af:
        # Its names are the AF's, which another run may be playing.
        return {"alone": alone}
    names, fixed = names_in(scenario), identities_in(scenario)
    # Neither a command nor a real PCF would know a stand-in.
    if "exec" in kinds or (await control.call("GET", "/core"))["remotePcf"]:
        names, fixed = set(), fixed | names
    return {"alone": alone, "names": sorted(names), "fixedNames": sorted(fixed)}


async def _renew(control: Control, path: str, needs: Json) -> None:
    while True:
        await asyncio.sleep(_RENEWAL_SECONDS)
        with contextlib.suppress(Unreachable, Refused):
            await control.call("PUT", path, needs)
