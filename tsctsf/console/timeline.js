// One cycle of a cell's bursts: a row for each flow, with each burst's wait, air time and deadline.

import { breakable } from "./addresses.js";
import { cellPath } from "./cells.js";
import { find } from "./control.js";
import { card, el, sync } from "./dom.js";

const ms = (value) => `${Number(value.toPrecision(3))} ms`;

export function timelineCard() {
  const body = el("div");
  const node = card("One cycle of bursts", body);
  node.hidden = true;
  return {
    node,
    async update(cell) {
      const found = (cell && (await find(`${cellPath(cell.name)}/timeline`))) ?? {};
      const drawn = Object.entries(found).filter(([, each]) => each.total > 0);
      node.hidden = !drawn.length;
      sync(body, drawn, ([direction]) => `${direction} ${cell.name}`, (each) => drawDirection(cell.name, ...each));
    },
  };
}

function drawDirection(name, direction, { cycleMs, repeats, flows, total }) {
  const notes = [
    `${name}, ${direction}: ${ms(cycleMs)}`,
    !repeats && "a sample, since the pattern takes longer to repeat",
    total > flows.length && `the first ${flows.length} of ${total} flows`,
    flows.some((flow) => !flow.arrivalStated) && "* no arrival time stated, so drawn at the start",
    flows.some((flow) => flow.bursts.some((burst) => burst.deadlineMs > cycleMs)) &&
      "a deadline more than a cycle away is not drawn",
  ];
  return el(
    "div",
    { class: "timeline" },
    el("p", { class: "soft" }, notes.filter(Boolean).join(" \u00b7 ")),
    flows.map((flow) => [
      el("a", { href: `#/sessions/${flow.session}` }, breakable(flow.ue), !flow.arrivalStated && " *"),
      el("div", { class: "lane" }, flow.bursts.map((burst) => drawBurst(burst, cycleMs))),
    ]),
    el(
      "p",
      { class: "legend" },
      el("span", { class: "key tint2" }, "waiting, from its arrival"),
      el("span", { class: "key tint0" }, "on the air"),
      el("span", { class: "key tint4" }, "deadline"),
    ),
  );
}

function drawBurst({ arrivalMs, waitingMs, airMs, deadlineMs }, cycleMs) {
  const due = deadlineMs === null ? "" : `, due within ${ms(deadlineMs)}`;
  const title = `Arrives at ${ms(arrivalMs)}, waits ${ms(waitingMs)}, ${ms(airMs)} on the air${due}`;
  // What runs over the end of the cycle goes on at its start.
  const bar = (start, length, kind) =>
    [0, -cycleMs].map((lap) => {
      const node = el("span", { class: kind, title });
      node.style.left = `${(((start % cycleMs) + lap) / cycleMs) * 100}%`;
      node.style.width = `${(length / cycleMs) * 100}%`;
      return lap === 0 || (start % cycleMs) + length > cycleMs ? node : null;
    });
  return [
    waitingMs > 0 && bar(arrivalMs, waitingMs, "waiting tint2"),
    bar(arrivalMs + waitingMs, airMs, "air tint0"),
    deadlineMs !== null && deadlineMs <= cycleMs && bar(arrivalMs + deadlineMs, 0, "deadline tint4"),
  ];
}
