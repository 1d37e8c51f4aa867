// What a stricter core would refuse, by AF, and below it the AFs' conduct.

import { conductCard } from "./conduct.js";
import { card, el, sync } from "./dom.js";

export function findingsPage(refreshSoon) {
  const conductList = conductCard(refreshSoon);
  const groups = el("div", { class: "stack" });
  const none = card(
    "No findings",
    el("p", { class: "soft" }, "No request has held anything that a stricter core would refuse."),
  );

  async function refresh({ findings, conduct }) {
    none.hidden = findings.length > 0;
    const byAf = Map.groupBy(findings, (finding) => finding.afId ?? "An AF that gave no name");
    sync(
      groups,
      [...byAf],
      ([af]) => af,
      ([af, found]) => card(af, el("ul", { class: "findings" }, found.map(draw))),
    );
    await conductList.refresh(conduct);
  }

  return { node: el("div", { class: "stack" }, groups, none, conductList.node), refresh };
}

const draw = ({ id, pointer, detail, clause, fix, count, session }) =>
  el(
    "li",
    {},
    el(
      "p",
      {},
      el("span", { class: "badge unchecked" }, id),
      " ",
      el("code", {}, pointer),
      ` ${detail}`,
    ),
    el("p", {}, el("strong", {}, "Fix: "), fix),
    el(
      "p",
      { class: "soft" },
      `${clause} \u00b7 ${count === 1 ? "once" : `${count.toLocaleString("en")} times`}`,
      session && [" \u00b7 ", el("a", { href: `#/sessions/${session}` }, "latest session")],
    ),
  );
