// Capacity against each profile's GBR, and delay against its PDB, with the events marked.

import { inherited } from "./conditions.js";
import { button, el, svg } from "./dom.js";
import { describe, formatRate, parseRate, reportsIn, timeOfDay, toneOf } from "./words.js";

const [LEFT, RIGHT, PANEL, GAP, TOP, BOTTOM] = [58, 8, 88, 32, 44, 22];
const HEIGHT = TOP + 2 * PANEL + GAP + BOTTOM;
const LABEL_HEIGHT = 14;
// On the manual clock many changes share one instant, so each also takes a step to the right.
const SHARE_OF_STEPS = 0.4;
const LEGEND = { good: "met", warn: "not guaranteed", bad: "failed or ended", neutral: "report" };

export function plot() {
  let data, clock, way, drawnAt;
  const figure = el("div");
  const ways = Object.entries({ Dl: "Downlink", Ul: "Uplink" }).map(([name, label]) =>
    button(label, () => redraw(name), { value: name }),
  );
  const legend = Object.entries(LEGEND).map(([tone, text]) =>
    el("span", { class: `key ${tone}` }, text),
  );

  function redraw(chosen = way) {
    if (!data || !figure.clientWidth) return;
    [way, drawnAt] = [chosen, Date.parse(clock.now)];
    for (const each of ways) each.ariaPressed = String(each.value === way);
    figure.replaceChildren(draw(data, way, clock.now, figure.clientWidth));
  }

  new ResizeObserver(() => redraw()).observe(figure);
  return {
    node: el(
      "div",
      { class: "plot" },
      el("div", { class: "ways" }, ways),
      figure,
      el("p", {}, legend),
    ),
    update(newData, newClock) {
      [data, clock] = [newData, newClock];
      way ??= data.profiles[0]?.gbrUl && !data.profiles[0].gbrDl ? "Ul" : "Dl";
      redraw();
    },
    tick(newClock) {
      clock = newClock;
      if (Date.parse(clock.now) - drawnAt >= 1000 && !figure.matches(":hover")) redraw();
    },
  };
}

// The link's capacity is the lower of the UE's and its cell's.
function ofTheLink(network, cells, own) {
  const conditions = inherited(network, cells, own);
  const cell = cells.find((each) => each.name === conditions.cell);
  for (const key of cell ? ["capacityDl", "capacityUl"] : []) {
    if (parseRate(cell[key]) < parseRate(conditions[key])) conditions[key] = cell[key];
  }
  return conditions;
}

const withCellAs = (cells, { name, was }) =>
  cells.map((cell) => (cell.name === name && was ? { ...was, name } : cell));

// Each change has recorded what it replaced, so the past is worked out back from the present.
function history({ entries, overlay, network, cells, own }) {
  const [spells, marks] = [[], []];
  for (const entry of entries.toReversed()) {
    let operation = entry.kind === "control" && entry.details.operation;
    // To its UEs, an overlay is the network.
    if (operation === "setOverlay" && entry.details.name === overlay) operation = "setNetwork";
    if (["setNetwork", "setCell", "setUe", "deleteUe"].includes(operation)) {
      spells.unshift({ time: entry.time, conditions: ofTheLink(network, cells, own) });
      if (operation === "setNetwork") network = entry.details.before;
      else if (operation === "setCell") cells = withCellAs(cells, entry.details);
      else own = entry.details.before ?? {};
    } else if (entry.kind === "delivery" && entry.details.attempt <= 1) {
      const [time, spellsAfter] = [entry.time, spells.length];
      marks.unshift(...reportsIn(entry).map((report) => ({ time, spellsAfter, report })));
    }
  }
  spells.unshift({ time: entries[0]?.time, conditions: ofTheLink(network, cells, own) });
  return { spells, marks };
}

function draw(data, way, now, width) {
  const { spells, marks } = history(data);
  const start = (spells[0].time ??= now);
  const span = Math.max(Date.parse(now) - Date.parse(start), 0);
  const share = span ? SHARE_OF_STEPS : 1;
  const x = (step, time) => {
    const elapsed = span && Math.min((Date.parse(time) - Date.parse(start)) / span, 1);
    return LEFT + (width - LEFT - RIGHT) * ((share * step) / spells.length + (1 - share) * elapsed);
  };
  const edges = [...spells.map((spell, step) => x(step, spell.time)), width - RIGHT];
  const series = (read) => spells.map(({ conditions }) => read(conditions));
  const limits = (read) =>
    data.profiles.filter(read).map((profile) => ({ name: profile.name, value: read(profile) }));

  const rates = series((each) =>
    each.connected === false ? 0 : parseRate(each[`capacity${way}`]),
  );
  const gbrs = limits((profile) => profile[`gbr${way}`] && parseRate(profile[`gbr${way}`]));
  const delays = series((each) => each[`delay${way}Ms`]);
  const pdbs = limits((profile) => profile.pdbMs);
  const stacked = new Map();
  const summary = `Capacity is ${formatRate(rates.at(-1))} and delay ${delays.at(-1)} ms; ${marks.length} events`;
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": summary },
    marks.map(({ time, spellsAfter, report }) => {
      const at = Math.round(x(spells.length - 1 - spellsAfter, time));
      const level = stacked.set(at, (stacked.get(at) ?? -1) + 1).get(at) % 3;
      return svg(
        "g",
        { class: `mark ${toneOf(report.name)}` },
        svg("title", {}, `${timeOfDay(time)} ${describe(report)}`),
        svg("line", { x1: at, x2: at, y1: 22, y2: HEIGHT - BOTTOM }),
        svg("circle", { cx: at, cy: 18 - 6 * level, r: 4.5 }),
      );
    }),
    panel("Capacity and GBR", TOP, edges, rates, gbrs, logScale, formatRate),
    panel("Delay and PDB", TOP + PANEL + GAP, edges, delays, pdbs, linearScale, (ms) => `${ms} ms`),
    svg("text", { x: LEFT, y: HEIGHT - 5 }, start.slice(11, 19)),
    svg("text", { x: width - RIGHT, y: HEIGHT - 5, "text-anchor": "end" }, now.slice(11, 19)),
  );
}

function logScale(values) {
  const powers = values.filter(Boolean).map(Math.log10);
  const [low, high] = [Math.min(...powers, 9) - 0.3, Math.ceil(Math.max(...powers, 3))];
  const ticks = [10 ** low, 10 ** high];
  return { ticks, share: (value) => Math.max((Math.log10(value) - low) / (high - low), 0) };
}

function linearScale(values) {
  const high = Math.ceil((Math.max(...values, 1) * 1.15) / 5) * 5;
  return { ticks: [0, high], share: (value) => value / high };
}

function panel(title, top, edges, values, limits, makeScale, format) {
  const scale = makeScale([...values, ...limits.map((limit) => limit.value)]);
  const y = (value) => top + PANEL * (1 - scale.share(value));
  const [left, right] = [edges[0], edges.at(-1)];
  const across = (value, kind) =>
    svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
  const steps = values.map((value, index) => `V${y(value)}H${edges[index + 1]}`).join("");
  const lastLabel = { start: -Infinity, end: -Infinity };
  const label = ({ name, value }) => {
    const side = ["start", "end"].find((each) => y(value) - lastLabel[each] >= LABEL_HEIGHT);
    if (!side) return null;
    lastLabel[side] = y(value);
    const x = side === "start" ? left + 5 : right - 2;
    const place = { class: "limit-name", x, y: y(value) - 3, "text-anchor": side };
    return svg("text", place, `${name.slice(0, 24)} ${format(value)}`);
  };
  return [
    svg("text", { class: "title", x: 0, y: top - 10 }, title),
    scale.ticks.map((tick) => [
      across(tick, "grid"),
      svg("text", { x: left - 6, y: y(tick) + 3, "text-anchor": "end" }, format(tick)),
    ]),
    svg("path", { class: "area", d: `M${left} ${top + PANEL}${steps}V${top + PANEL}Z` }),
    limits.map((limit) => across(limit.value, "limit")),
    svg("path", { class: "series", d: `M${left} ${y(values[0])}${steps}` }),
    limits.toSorted((a, b) => b.value - a.value).map(label),
  ];
}
