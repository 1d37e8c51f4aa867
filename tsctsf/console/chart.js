// The parts of a chart of traffic over time, which the console and the report both draw.

import { svg } from "./dom.js";

export const CHART = { left: 62, right: 8, panel: 96, gap: 32, top: 44, bottom: 22 };
CHART.height = CHART.top + 2 * CHART.panel + CHART.gap + CHART.bottom;

export const formatMs = (ms) => `${Number(ms.toPrecision(3))} ms`;

// Each mark has an `x`, a `text` and a `tone`.
export function drawMarks(marks) {
  const stacked = new Map();
  return marks.map(({ x, text, tone }) => {
    const level = stacked.set(x, (stacked.get(x) ?? -1) + 1).get(x) % 3;
    return svg(
      "g",
      { class: `mark ${tone}` },
      svg("title", {}, text),
      svg("line", { x1: x, x2: x, y1: 22, y2: CHART.height - CHART.bottom }),
      svg("circle", { cx: x, cy: 18 - 6 * level, r: 4.5 }),
    );
  });
}

export function drawTimeAxis(width, first, last) {
  const y = CHART.height - 5;
  return [
    svg("text", { x: CHART.left, y }, first),
    svg("text", { x: width - CHART.right, y, "text-anchor": "end" }, last),
  ];
}

// `row` is 0 or 1. `lines` has the points [x, value] of each line by its class: `series` for what
// was measured, `tail` for a percentile of it, and `limit` for what was promised.
export function drawPanel({ title, row, width, lines, limitName, format }) {
  const top = CHART.top + row * (CHART.panel + CHART.gap);
  const values = Object.values(lines).flatMap((points) => points.map(([, value]) => value ?? 0));
  const high = roundUp(1.1 * Math.max(...values, 0.9));
  const y = (value) => top + CHART.panel * (1 - value / high);
  const [limitX, limit] = lines.limit.find(([, value]) => value) ?? [];
  const isOnTheLeft = limitX < width / 2;
  const labelPlace = isOnTheLeft ? { x: limitX + 5 } : { x: width - 10, "text-anchor": "end" };
  return [
    svg("text", { class: "title", x: 0, y: top - 10 }, title),
    [0, high].map((tick) => [
      svg("line", { class: "grid", x1: CHART.left, x2: width - CHART.right, y1: y(tick), y2: y(tick) }),
      svg("text", { x: CHART.left - 6, y: y(tick) + 3, "text-anchor": "end" }, format(tick)),
    ]),
    Object.entries(lines).map(([kind, points]) => svg("path", { class: kind, fill: "none", d: pathOf(points, y) })),
    limit
      ? svg("text", { class: "limit-name", y: y(limit) - 3, ...labelPlace }, `${limitName} ${format(limit)}`)
      : null,
  ];
}

// Without packets there is no delay, and without a session no limit, so a line has gaps.
function pathOf(points, y) {
  const parts = points.map(([x, value], index) =>
    value == null ? "" : `${points[index - 1]?.[1] == null ? "M" : "L"}${x} ${y(value)}h0.1`,
  );
  return parts.join("");
}

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value);
}
