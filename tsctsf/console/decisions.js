// What the network has lately decided about sessions, so that a change shows its effect.

import { find, get, getAll } from "./control.js";
import { card, el, setText, sync } from "./dom.js";
import { badge, meaningOf } from "./states.js";
import { timeOfDay, withShortIds } from "./words.js";

const SHOWN_SESSIONS = 3;
const SHOWN_DECISIONS = 3;
// Of the journal's entries, so that a load test does not make this page slow.
const LOOKED_BACK = 1000;
const ENDS = /ends its session/;

export function decisionsCard() {
  const [list, ending] = [el("ul", { class: "decisions" }), el("p", { class: "error" })];
  const node = card("Latest decisions", ending, el("div", { "aria-live": "polite" }, list));

  async function update(journal) {
    const [entries, { total }] = await Promise.all([
      getAll("/journal", { kind: "decision", since: Math.max(0, journal.last - LOOKED_BACK) }),
      get("/sessions", { state: "terminating", limit: 1 }),
    ]);
    const newestFirst = entries.filter((entry) => entry.session).reverse();
    const bySession = [...Map.groupBy(newestFirst, (entry) => entry.session)];
    // The room that an ended session leaves makes for later decisions, which must not hide it.
    const ended = bySession.find(([, own]) => own.some((entry) => ENDS.test(entry.summary)));
    const latest = bySession.filter((each, index) => index < SHOWN_SESSIONS || each === ended);
    const items = await Promise.all(
      latest.map(async ([id, own]) => {
        const { state = "deleted", termCause } = (await find(`/sessions/${id}`)) ?? {};
        return { id, state, termCause, decisions: own.slice(0, SHOWN_DECISIONS).reverse() };
      }),
    );
    sync(list, items, (each) => each.id, draw);
    const count = total === 1 ? "1 session is" : `${total.toLocaleString("en")} sessions are`;
    setText(ending, total ? `${count} terminating.` : "");
    node.hidden = !items.length && !total;
  }

  return { node, update };
}

function draw(session) {
  const { afId, ue } = session.decisions.at(-1);
  return el(
    "li",
    {},
    el("a", { href: `#/sessions/${session.id}` }, [afId, ue].filter(Boolean).join(" ")),
    " ",
    badge(session),
    session.decisions.map(({ time, summary }) =>
      el("p", { class: "soft" }, el("time", {}, timeOfDay(time).slice(0, 8)), ` ${withShortIds(summary)}`),
    ),
    session.termCause && el("p", {}, meaningOf(session)),
  );
}
