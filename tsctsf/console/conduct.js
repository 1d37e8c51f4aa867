// How the AFs have misbehaved over time.

import { getAll } from "./control.js";
import { card, el, sync } from "./dom.js";

export function conductCard(refreshSoon) {
  const list = el("ul", { class: "conduct" });
  const none = el("p", { class: "soft" }, "No AF has broken a rule of conduct.");
  const ended = el("input", { type: "checkbox", onchange: refreshSoon });
  const option = el("label", {}, ended, " The AFs have finished: list what they left");

  async function refresh(conduct) {
    const items = ended.checked ? await getAll("/conduct", { ended: true }) : conduct;
    none.hidden = items.length > 0;
    sync(list, items, (item) => [item.id, item.afId, item.session, item.summary].join(), draw);
  }

  return { node: card("Conduct", option, list, none), refresh };
}

const draw = ({ id, level, summary, fix, clause, count, session }) =>
  el(
    "li",
    {},
    el(
      "p",
      {},
      el("span", { class: `badge ${level === "error" ? "failed" : "unchecked"}` }, id),
      ` ${summary}`,
    ),
    el("p", {}, el("strong", {}, "Fix: "), fix),
    el(
      "p",
      { class: "soft" },
      [level, clause, count === 1 ? "once" : `${count.toLocaleString("en")} times`]
        .filter(Boolean)
        .join(" \u00b7 "),
      session && [" \u00b7 ", el("a", { href: `#/sessions/${session}` }, "its messages")],
    ),
  );
