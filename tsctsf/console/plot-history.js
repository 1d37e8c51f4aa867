// A session's past, from the journal: its link's conditions, its events, and its bursts' delays.

import { ofTheLink } from "./layers.js";
import { reportsIn } from "./words.js";

// The journal has a verdict's numbers only in its words.
const BURST_DELAY = /(downlink|uplink) bursts?\b[^;]*? done (?:after|within) ([\d.]+) ms/g;

// Each change has recorded what it replaced, so the past is worked out back from the present.
export function history({ entries, overlay, ...present }) {
  const [spells, marks, verdicts] = [[], [], []];
  let state = present;
  const spell = (time) => ({ time, conditions: ofTheLink(state.network, state.cells, state.own) });
  for (const entry of entries.toReversed()) {
    const place = { time: entry.time, spellsAfter: spells.length };
    const earlier = entry.kind === "control" && undone(entry.details, state, overlay);
    if (earlier) {
      spells.unshift(spell(entry.time));
      state = { ...state, ...earlier };
    } else if (entry.kind === "delivery" && entry.details.attempt <= 1) {
      marks.unshift(...reportsIn(entry).map((report) => ({ ...place, report })));
    } else if (entry.kind === "decision") {
      for (const [, direction, delay] of entry.summary.matchAll(BURST_DELAY))
        verdicts.unshift({ ...place, direction, delayMs: Number(delay) });
    }
  }
  spells.unshift(spell(entries[0]?.time));
  return { spells, marks, verdicts };
}

// What of the state was different before a change, or null if the change is of another kind.
function undone({ operation, name, before, was }, { cells }, overlay) {
  switch (operation) {
    case "setNetwork":
      return { network: before };
    // To its UEs, an overlay is the network.
    case "addOverlay":
    case "setOverlay":
    case "deleteOverlay":
      return name === overlay ? { network: before } : null;
    case "setCell":
    case "deleteCell":
      return { cells: [...cells.filter((cell) => cell.name !== name), ...(was ? [{ ...was, name }] : [])] };
    case "setUe":
    case "deleteUe":
      return { own: before ?? {} };
    default:
      return null;
  }
}
