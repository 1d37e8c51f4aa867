// The journal's entries about one session, and the changes to the network that concern it.

import { uePath } from "./conditions.js";
import { find, get } from "./control.js";

const KEPT = 400;

// Returns a function that brings the story up to date, and returns it. Its `cellsNow` are the cells
// that the session's UEs are in, or null if that is not known.
export function storyOf(id) {
  let run, own, changes, followed;

  async function catchUp(held, query, concerns = () => true) {
    for (;;) {
      const page = await get("/journal", { ...query, since: held.since, limit: 1000 });
      held.entries = [...held.entries, ...page.items.filter(concerns)].slice(-KEPT);
      held.since = page.next ? page.items.at(-1).seq : page.last;
      if (!page.next) return;
    }
  }

  return async (journal, ues, cellsNow) => {
    if (journal.run !== run) {
      run = journal.run;
      [own, changes] = [{ since: 0, entries: [] }, null];
    }
    await catchUp(own, { session: id });
    // A group's members come and go.
    if (ues.size !== followed) [changes, followed] = [null, ues.size];
    changes ??= { since: own.entries[0]?.seq ?? 0, entries: [] };
    const concerns = (entry) =>
      !entry.session && (!entry.ue || ues.has(entry.ue)) && entry.details.operation !== "advance";
    await catchUp(changes, { kind: "control" }, concerns);
    const cells = cellsNow && cellsEverIn(cellsNow, changes.entries);
    const afId = own.entries.find((entry) => entry.afId)?.afId;
    const relevant = changes.entries.filter(({ afId: whose, details: { operation, name } }) =>
      operation.endsWith("Cell") ? !cells || cells.has(name) : !whose || !afId || whose === afId,
    );
    return [...own.entries, ...relevant].sort((a, b) => a.seq - b.seq).slice(-KEPT);
  };
}

// Each change has recorded what it replaced, so the past is worked out back from the present.
function cellsEverIn({ ofNetwork, byUe }, changes) {
  const [ever, own] = [new Set(), new Map(byUe)];
  const note = () => own.forEach((cell) => ever.add(cell ?? ofNetwork));
  note();
  for (const { ue, details } of changes.toReversed()) {
    if (["setUe", "deleteUe"].includes(details.operation)) own.set(ue, details.before?.cell);
    else if (details.operation === "setNetwork") ofNetwork = details.before.cell;
    else continue;
    note();
  }
  return ever;
}

export async function cellsOf(ues, network) {
  const [only] = ues;
  const page =
    ues.size === 1
      ? { items: [{ ...(await find(uePath(only))), address: only }] }
      : await get("/ues", { limit: 1000 });
  if (page.next) return null;
  const cells = new Map(page.items.map((ue) => [ue.address, ue.cell]));
  return { ofNetwork: network.cell, byUe: [...ues].map((ue) => [ue, cells.get(ue)]) };
}
