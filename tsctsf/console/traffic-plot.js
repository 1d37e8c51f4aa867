// A relay's rate and delay over the last minute, with its UE's events marked.

import { svg } from "./dom.js";
import { describe, formatRate, parseRate, reportsIn, toneOf } from "./words.js";

const [LEFT, RIGHT, PANEL, GAP, TOP, BOTTOM] = [62, 8, 96, 32, 44, 22];
const HEIGHT = TOP + 2 * PANEL + GAP + BOTTOM;
const [SHORTEST_SECONDS, LONGEST_SECONDS] = [15, 60];

// Relays run on real time and the journal may not, so an entry is placed by its `seq`.
export function marksOf(entries, samples) {
  const marks = [];
  for (const entry of entries) {
    const index = samples.findIndex((sample) => sample.seq >= entry.seq);
    if (index < 1) continue;
    const time = samples[index - 1].time;
    if (entry.kind === "delivery" && entry.details.attempt <= 1) {
      for (const report of reportsIn(entry)) {
        marks.push({ time, text: describe(report), tone: toneOf(report.name) });
      }
    } else if (entry.kind === "control" || (entry.kind === "pcf" && entry.to === "PCF")) {
      const text = entry.kind === "pcf" ? `session: ${entry.summary}` : entry.summary;
      marks.push({ time, text, tone: "neutral" });
    }
  }
  return marks;
}

export function drawTraffic({ samples, marks, way, treatment, width }) {
  const end = samples.at(-1).time;
  const span = Math.min(Math.max(end - samples[0].time, SHORTEST_SECONDS), LONGEST_SECONDS);
  const shown = samples.filter(({ time }) => time >= end - span);
  const x = (time) => width - RIGHT - ((width - LEFT - RIGHT) * (end - time)) / span;
  const points = (key) => shown.map((sample) => [x(sample.time), sample[way][key]]);
  const { bps, medianDelayMs } = shown.at(-1)[way];
  const formatMs = (ms) => `${Number(ms.toPrecision(3))} ms`;
  const delay = medianDelayMs == null ? "no packets" : formatMs(medianDelayMs);
  const gbr = treatment.gbr && parseRate(treatment.gbr);
  const stacked = new Map();
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": `${way}: ${formatRate(bps)}, ${delay}` },
    marks
      .filter(({ time }) => time >= end - span)
      .map(({ time, text, tone }) => {
        const level = stacked.set(time, (stacked.get(time) ?? -1) + 1).get(time) % 3;
        return svg(
          "g",
          { class: `mark ${tone}` },
          svg("title", {}, text),
          svg("line", { x1: x(time), x2: x(time), y1: 22, y2: HEIGHT - BOTTOM }),
          svg("circle", { cx: x(time), cy: 18 - 6 * level, r: 4.5 }),
        );
      }),
    panel(`Rate: ${formatRate(bps)}`, TOP, width, points("bps"), ["GBR", gbr], formatRate),
    panel(
      `Median delay: ${delay}`,
      TOP + PANEL + GAP,
      width,
      points("medianDelayMs"),
      ["PDB", treatment.pdbMs],
      formatMs,
    ),
    svg("text", { x: LEFT, y: HEIGHT - 5 }, `${Math.round(span)} s ago`),
    svg("text", { x: width - RIGHT, y: HEIGHT - 5, "text-anchor": "end" }, "now"),
  );
}

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value);
}

function panel(title, top, width, points, [limitName, limit], format) {
  const high = roundUp(1.1 * Math.max(...points.map(([, value]) => value ?? 0), limit ?? 0, 0.9));
  const y = (value) => top + PANEL * (1 - value / high);
  const across = (value, kind) =>
    svg("line", { class: kind, x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value) });
  // Without packets there is no delay, so the line has gaps.
  const line = points.map(([x, value], index) =>
    value == null ? "" : `${points[index - 1]?.[1] == null ? "M" : "L"}${x} ${y(value)}h0.1`,
  );
  return [
    svg("text", { class: "title", x: 0, y: top - 10 }, title),
    [0, high].map((tick) => [
      across(tick, "grid"),
      svg("text", { x: LEFT - 6, y: y(tick) + 3, "text-anchor": "end" }, format(tick)),
    ]),
    limit ? across(limit, "limit") : null,
    svg("path", { class: "series", d: line.join("") }),
    limit
      ? svg("text", { class: "limit-name", x: LEFT + 5, y: y(limit) - 3 }, `${limitName} ${format(limit)}`)
      : null,
  ];
}
