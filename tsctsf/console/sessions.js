// The table of sessions. The simulator filters and pages it, so its size does not matter.

import { breakable } from "./addresses.js";
import { get } from "./control.js";
import { button, el, row, setText, sync, table } from "./dom.js";
import { badge, STATE_NAMES } from "./states.js";
import { welcome } from "./welcome.js";
import { APIS } from "./words.js";

const PAGE_SIZE = 50;

export function sessionsPage(refreshSoon) {
  const filter = { search: "", api: "", state: "" };
  let cursors = [];
  let next = null;
  const goTo = (pages) => {
    cursors = pages;
    refreshSoon();
  };
  const bound = (name, input) => {
    input.addEventListener("input", () => {
      filter[name] = input.value.trim();
      goTo([]);
    });
    return input;
  };
  const choice = (label, all, names) =>
    el(
      "select",
      { "aria-label": label },
      Object.entries({ "": all, ...names }).map(([value, text]) => el("option", { value }, text)),
    );

  const body = el("tbody");
  const range = el("span", { class: "soft" });
  const repeats = { "data-repeats": true };
  const back = button("Previous", () => goTo(cursors.slice(0, -1)), repeats);
  const forward = button("Next", () => next && goTo([...new Set([...cursors, next])]), repeats);
  const search = el("input", {
    type: "search",
    maxlength: 200,
    placeholder: "Filter by AF, UE or id",
    "aria-label": "Filter",
  });
  const list = el(
    "section",
    { class: "card", hidden: true },
    el(
      "div",
      { class: "toolbar" },
      bound("search", search),
      bound("api", choice("API", "All APIs", APIS)),
      bound("state", choice("State", "All states", STATE_NAMES)),
      el("span", { class: "pager" }, range, back, forward),
    ),
    table(["AF", "UE", "API", "State", "Applied profile"], body),
  );
  const empty = welcome();

  async function refresh() {
    const page = await get("/sessions", { ...filter, after: cursors.at(-1), limit: PAGE_SIZE });
    if (!page.items.length && cursors.length) return goTo(cursors.slice(0, -1));
    next = page.next && new URL(page.next, location).searchParams.get("after");
    list.hidden = !page.total && !Object.values(filter).some(Boolean);
    empty.hidden = !list.hidden;
    [back.disabled, forward.disabled] = [!cursors.length, !next];
    const before = Math.min(cursors.length * PAGE_SIZE, page.total - page.items.length);
    const [first, last, total] = [before + 1, before + page.items.length, page.total].map((n) =>
      n.toLocaleString("en"),
    );
    setText(range, page.total ? `${first}\u2013${last} of ${total}` : "No session matches");
    sync(body, page.items, (session) => session.id, drawRow);
  }

  return { node: el("div", {}, list, empty), refresh };
}

function drawRow(session) {
  const link = el("a", { href: `#/sessions/${session.id}` }, session.afId || "(no name)");
  const cells = [
    link,
    el("code", {}, breakable(session.ue)),
    APIS[session.api],
    badge(session),
    applied(session),
  ];
  return row(cells, { class: "linked", onclick: (event) => event.target === link || link.click() });
}

function applied({ state, context, appliedQosRef, qosReference, termCause }) {
  if (!context) return "";
  if (state === "terminating")
    return el("span", { class: "soft" }, `none: ended with ${termCause}, and its AF is to delete it`);
  if (state === "guaranteed") return qosReference ?? "as requested";
  return appliedQosRef ?? el("span", { class: "soft" }, "none");
}
