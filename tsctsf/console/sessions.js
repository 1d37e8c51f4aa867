// The table of sessions. The simulator filters and pages it, so its size does not matter.

import { get } from "./control.js";
import { button, el, row, setText, sync, table } from "./dom.js";
import { welcome } from "./welcome.js";
import { APIS, badge, STATES } from "./words.js";

const PAGE_SIZE = 50;

// Kept across visits, so that coming back from a session finds the table as it was.
const filter = { search: "", api: "", state: "" };
let cursors = [];

export function sessionsPage(refreshSoon) {
  let next = null;
  const goTo = (pages) => {
    cursors = pages;
    refreshSoon();
  };
  const bound = (name, input) => {
    input.value = filter[name];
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
  const back = button("Previous", () => goTo(cursors.slice(0, -1)));
  const forward = button("Next", () => next && goTo([...new Set([...cursors, next])]));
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
      bound("state", choice("State", "All states", STATES)),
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
    el("code", {}, session.ue),
    APIS[session.api],
    badge(session.state),
    applied(session),
  ];
  return row(cells, { class: "linked", onclick: (event) => event.target === link || link.click() });
}

function applied({ state, context, appliedQosRef, qosReference }) {
  if (!context) return "";
  if (state === "guaranteed") return qosReference ?? "as requested";
  return appliedQosRef ?? el("span", { class: "soft" }, "none");
}
