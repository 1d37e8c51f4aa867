"""What a simulator can tell of a run, cut to a bounded size."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, TypeVar

import msgspec

from tsctsf.base.pacing import pace
from tsctsf.conduct.items import item_of
from tsctsf.conduct.judge import Conduct
from tsctsf.journal.entries import Entry, Journal, present, redact
from tsctsf.journal.findings import Findings
from tsctsf.traffic.measurements import Measurements, measure
from tsctsf.traffic.relays import Relays

T = TypeVar("T")
Json = dict[str, Any]

# Of the journal: so many from its start and its end, and so many notable ones from between.
_FIRST_ENTRIES, _NOTABLE_ENTRIES, _LAST_ENTRIES = 500, 500, 1000
_MOST_CHANGES = 3000
_MOST_LISTED = 200
_ENTRIES_PER_ROUND = 2000


class Evidence(msgspec.Struct):
    conduct: list[Json]
    remarks: list[str]
    traffic: Measurements
    # The entries that the charts mark, and those that the diagram shows.
    changes: list[Json]
    entries: list[Json]
    # What was thinned or lost, each as a sentence.
    omissions: list[str]


class Witness(NamedTuple):
    """Asking it marks nothing as read."""

    journal: Journal
    conduct: Conduct
    findings: Findings
    relays: Relays

    async def evidence(self) -> Evidence:
        traffic = await measure(self.relays)
        breaches = await self.conduct.breaches()
        cited = {seq for each in breaches[:_MOST_LISTED] for seq in each.evidence}
        ues = {each.ue for each in traffic.ues}
        lost = self.journal.first_seq - 1
        entries = list(self.journal.since(0))
        remarks = dict.fromkeys(
            f"finding: {each.pointer} {each.detail} ({each.id}, {each.clause}). {each.fix}"
            for each in self.findings.tallies()
        )
        notable: list[Entry] = []
        changes: list[Entry] = []
        for number, entry in enumerate(entries):
            if entry.failed or entry.kind in ("fault", "finding") or entry.seq in cited:
                notable.append(entry)
            if ues and (entry.ue is None or entry.ue in ues) and entry.kind in MARKED_KINDS:
                changes.append(entry)
            if remark := _remark_in(entry):
                remarks[remark] = None
            if number % _ENTRIES_PER_ROUND == 0:
                await pace()
        unmatched = self.relays.supervisor.unmatched.standing_remarks()
        remarks |= dict.fromkeys(f"ignored: {each}" for each in unmatched)
        shown = _chosen(entries, notable, cited)
        omissions = []
        if lost:
            omissions.append(
                f"The first {lost:,} entries of the journal are gone, to a reset or to its size"
                " limit. Their messages, remarks and marks are missing here."
            )
        for what, kept, count in (
            (
                "journal entries, the first, the last and those that show a failure",
                len(shown),
                len(entries),
            ),
            ("events and changes for the charts, evenly spread", _MOST_CHANGES, len(changes)),
            ("items of conduct", _MOST_LISTED, len(breaches)),
            ("remarks", _MOST_LISTED, len(remarks)),
        ):
            if count > kept:
                omissions.append(f"Thinned to {kept:,} of {count:,} {what}.")
        return Evidence(
            conduct=[item_of(each) for each in breaches[:_MOST_LISTED]],
            remarks=[redact(each) for each in list(remarks)[:_MOST_LISTED]],
            traffic=traffic,
            changes=await _presented(evenly(changes, _MOST_CHANGES)),
            entries=await _presented(shown),
            omissions=omissions,
        )


MARKED_KINDS = ("control", "delivery", "pcf")


def evenly(items: Sequence[T], most: int) -> list[T]:
    if len(items) <= most:
        return list(items)
    return [items[index * len(items) // most] for index in range(most)]


def _remark_in(entry: Entry) -> str | None:
    details = entry.details or {}
    if details.get("ignored"):
        return f"ignored: {entry.summary}"
    if details.get("outcome") == "given up":
        return f"given up: {details['label']} was not delivered: {details['reason']}"
    return None


def _chosen(entries: list[Entry], notable: list[Entry], cited: Collection[int]) -> list[Entry]:
    if len(entries) <= _FIRST_ENTRIES + _NOTABLE_ENTRIES + _LAST_ENTRIES:
        return entries
    first, last = entries[:_FIRST_ENTRIES], entries[-_LAST_ENTRIES:]
    between = [each for each in notable if first[-1].seq < each.seq < last[0].seq]
    kept = [each for each in between if each.seq in cited][:_NOTABLE_ENTRIES]
    others = [each for each in between if each.seq not in cited]
    kept += evenly(others, _NOTABLE_ENTRIES - len(kept))
    return [*first, *sorted(kept, key=lambda each: each.seq), *last]


async def _presented(entries: list[Entry]) -> list[Json]:
    presented = []
    for entry in entries:
        presented.append(msgspec.json.decode(present(entry, with_elapsed=True)))
        await pace()
    return presented
