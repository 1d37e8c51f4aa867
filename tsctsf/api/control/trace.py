"""Rows of a trace, many to a request: each an advance of the clock, and a change of conditions.

The events are those of an advance and a PATCH for each row, at the same instants. Two things make
it quicker. Deliveries are awaited only if the journal grew since they last were. And with `brief`,
the entry for a row is held back and merged with the next, until something else is journalled: 50
rows that cause nothing and one that causes an event make one entry, just before that event.
"""

import asyncio
from typing import Annotated, Any

import msgspec
from aiohttp import web
from msgspec import Meta

from tsctsf.api.control.call import Call, describe_patch
from tsctsf.api.control.clock import ClockControl, Span
from tsctsf.api.control.network import checked_address
from tsctsf.api.control.network_admin import NetworkAdmin
from tsctsf.api.control.operation import operation
from tsctsf.api.http import json_response
from tsctsf.base.clock import Clock, ManualClock, from_seconds
from tsctsf.base.errors import incorrect
from tsctsf.base.parts import Parts
from tsctsf.config.settings import Settings
from tsctsf.documents import json_body
from tsctsf.journal.entries import About, Journal
from tsctsf.models.base import Model, Text
from tsctsf.network.cells import unknown_cell
from tsctsf.network.conditions import Conditions, Ue

_MOST = 1000
# After so long, other requests get their turn on the event loop.
_TURN_SECONDS = 0.02
# A caller can stop only between requests, so none lasts long. After the usual time, a request ends
# at the next row that is journalled anyway, which keeps the journal the same on every run.
_USUAL_SECONDS = 0.25
_LONGEST_SECONDS = 2
# What an AF does in its callback may cause more to deliver.
_ROUNDS_OF_SETTLING = 4
# `read_bulk` checks these conditions in full. The others have further rules (quantiles must rise,
# say), so a batch with any of them gets the slower, exact check too.
_MEASURED = {"capacityDl", "capacityUl", "delayDlMs", "delayUlMs", "jitterMs", "packetErrorRate"}


class TraceRow(Model):
    conditions: Conditions
    # How far the manual clock advances before the row is played.
    seconds: Span | None = None


class TraceRows(Model):
    rows: Annotated[list[TraceRow], Meta(max_length=_MOST)]
    # Without it, the rows change the default conditions.
    ues: Annotated[list[Text], Meta(max_length=_MOST)] | None = None
    # Without `ues`, the overlay whose conditions the rows change in place of the network's.
    overlay: Text | None = None
    # By UE, the conditions that the rows leave alone.
    keep: dict[Text, list[Text]] | None = None
    # Whether rows that cause nothing share the journal's entry of the next that does.
    brief: bool | None = None


class TracePlayed(Model):
    played: int


class TraceControl(msgspec.Struct):
    admin: NetworkAdmin
    journal: Journal
    clock: Clock
    parts: Parts
    settings: Settings

    @property
    def time(self) -> ClockControl:
        return ClockControl(self.clock, self.parts, self.settings)

    @operation(
        "playTrace",
        "POST",
        "/trace",
        "Play rows of a trace for a moment; answers how many, so send the rest again",
        answers={200: TracePlayed},
        body=TraceRows,
    )
    async def play(self, call: Call) -> web.Response:
        batch: TraceRows = await call.read_bulk(TraceRows)
        written = msgspec.to_builtins(batch)
        if any(row["conditions"].keys() - _MEASURED - {"cell"} for row in written["rows"]):
            json_body.convert_exactly(written, TraceRows)
        if any(row.seconds for row in batch.rows):
            self.time.require_manual()
        for index, row in enumerate(batch.rows):
            if reason := unknown_cell(row.conditions.cell, self.admin.network.cells):
                raise incorrect(f"/rows/{index}/conditions/cell", reason)
        if batch.overlay:
            self.admin.overlay(batch.overlay)
        player = _BatchPlayer(self, call, batch)
        try:
            return json_response(TracePlayed(await player.play()))
        finally:
            self.journal.release()


class _UnrecordedRows(msgspec.Struct):
    """The rows played on one target since its last entry in the journal, merged into one patch."""

    before: Conditions | None
    patch: dict[str, Any]
    rows: int = 0


class _BatchPlayer:
    """Does what an advance and a PATCH for each row would, but waits only if something happened."""

    def __init__(self, control: TraceControl, call: Call, batch: TraceRows) -> None:
        self._admin, self._time, self._journal = control.admin, control.time, control.journal
        self._call = call
        self._batch = batch
        self._kept = _kept_by_target(batch)
        self._changes: dict[str | None, _UnrecordedRows] = {}
        self._settled_at = -1

    async def play(self) -> int:
        now = asyncio.get_running_loop().time
        started = turn = now()
        for played, row in enumerate(self._batch.rows, 1):
            await self._advance(row.seconds)
            for address, kept in self._kept.items():
                await self._change(address, row.conditions, kept)
            if now() - started > (_LONGEST_SECONDS if self._changes else _USUAL_SECONDS):
                return played
            if now() - turn > _TURN_SECONDS:
                await asyncio.sleep(0)
                turn = now()
        return len(self._batch.rows)

    async def _advance(self, seconds: float | None) -> None:
        clock = self._time.clock
        if not isinstance(clock, ManualClock):
            return
        await self._settle()
        if not seconds or (self._batch.brief and clock.skip(from_seconds(seconds))):
            return
        # A timer is due. What it does depends on the rows so far, so they are journalled first.
        self._journal.release()
        await self._time.move(seconds, None if self._batch.brief else self._call, self._settle)

    async def _settle(self) -> None:
        for _ in range(_ROUNDS_OF_SETTLING):
            if self._settled_at == self._journal.last_seq:
                return
            self._settled_at = self._journal.last_seq
            await self._time.parts.settle()

    async def _change(self, address: str | None, row: Conditions, kept: list[str]) -> None:
        admin, patch = self._admin, msgspec.to_builtins(row)
        if kept:
            patch = {key: value for key, value in patch.items() if key not in kept}
            row = msgspec.convert(patch, Conditions)
        # The cell may have been deleted since the batch began.
        admin.require_cell(row.cell)
        network, overlay = admin.network, self._batch.overlay or ""
        before = network.ues.get(address) if address else network.defaults_under(overlay)
        own = (before or Ue()) if address else admin.changes_to(overlay)
        changed = own.overridden_by(row)
        if own.delay_quantiles_dl or own.delay_quantiles_ul:
            patch |= dict.fromkeys(msgspec.to_builtins(own).keys() - msgspec.to_builtins(changed))
        self._journal.hold(self._record)
        if address not in self._changes:
            self._changes[address] = _UnrecordedRows(before, {})
        self._changes[address].patch |= patch
        self._changes[address].rows += 1
        # A handover is always journalled, since the order of arrival in a cell decides admission.
        if not self._batch.brief or changed.cell != own.cell:
            self._journal.release()
        if isinstance(changed, Ue):
            assert address
            await admin.set_ue(address, changed)
        else:
            await admin.set_defaults(changed, overlay)

    def _record(self) -> None:
        """Journals the rows as the PATCH that would do the same, so readers need no new kind."""
        changes, self._changes = self._changes, {}
        for address, change in changes.items():
            whom, details, body = "network", {"operation": "setNetwork"}, change.patch
            if address:
                whom, details = f"UE {address}", {"operation": "setUe"}
            elif name := self._batch.overlay:
                whom, details = f"overlay {name}", {"operation": "setOverlay", "name": name}
                body = {"conditions": change.patch}
            rows = f" (after {change.rows} rows of a trace)" if change.rows > 1 else ""
            summary = f"{whom}: {describe_patch(change.patch)}{rows}"
            about = About(ue=address)
            self._call.record(summary, about, body, **details, before=change.before)


def _kept_by_target(batch: TraceRows) -> dict[str | None, list[str]]:
    targets: dict[str | None, list[str]] = {None: []} if batch.ues is None else {}
    for index, text in enumerate(batch.ues or ()):
        targets[checked_address(text, f"/ues/{index}")] = []
    for text, keys in (batch.keep or {}).items():
        if (address := checked_address(text, "/keep")) not in targets:
            raise incorrect("/keep", f"has {address}, which is not among the ues")
        targets[address] += keys
    return targets
