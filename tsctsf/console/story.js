// The journal's entries about one session, and the changes to the network that concern it.

import { get } from "./control.js";

const KEPT = 400;

// Returns a function that brings the story up to date, and returns it.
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

  return async (journal, ues) => {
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
    return [...own.entries, ...changes.entries].sort((a, b) => a.seq - b.seq).slice(-KEPT);
  };
}
