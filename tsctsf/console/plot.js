// Capacity against each profile's GBR, and delay against its PDB, with the events marked.

import { button, el, svg } from "./dom.js";
import { delayFor } from "./layers.js";
import { history } from "./plot-history.js";
import { describe, formatRate, forShare, parseRate, timeOfDay, toneOf } from "./words.js";

const [LEFT, RIGHT, PANEL, GAP, TOP, BOTTOM] = [58, 8, 88, 32, 44, 22];
const HEIGHT = TOP + 2 * PANEL + GAP + BOTTOM;
const LABEL_HEIGHT = 14;
// On the manual clock many changes share one instant, so each also takes a step to the right.
const SHARE_OF_STEPS = 0.4;
// Of the packets of a profile that is not delay-critical.
const USUALLY_ON_TIME = 0.98;
const WAYS = { Dl: "downlink", Ul: "uplink" };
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
  const burstKey = el("span", { class: "key of-bursts" }, "a burst, with its wait and air time");

  function redraw(chosen = way) {
    if (!data || !figure.clientWidth) return;
    [way, drawnAt] = [chosen, Date.parse(clock.now)];
    for (const each of ways) each.ariaPressed = String(each.value === way);
    figure.replaceChildren(draw(data, way, clock.now, figure.clientWidth));
    burstKey.hidden = !figure.querySelector(".burst");
  }

  new ResizeObserver(() => redraw()).observe(figure);
  return {
    node: el(
      "div",
      { class: "plot" },
      el("div", { class: "ways" }, ways),
      figure,
      el("p", {}, legend, burstKey),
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

function draw(data, way, now, width) {
  const { spells, marks, verdicts } = history(data);
  const start = (spells[0].time ??= now);
  const span = Math.max(Date.parse(now) - Date.parse(start), 0);
  const share = span ? SHARE_OF_STEPS : 1;
  const x = (step, time) => {
    const elapsed = span && Math.min((Date.parse(time) - Date.parse(start)) / span, 1);
    return LEFT + (width - LEFT - RIGHT) * ((share * step) / spells.length + (1 - share) * elapsed);
  };
  const edges = [...spells.map((spell, step) => x(step, spell.time)), width - RIGHT];
  const series = (read) => spells.map(({ conditions }) => read(conditions));
  const at = ({ time, spellsAfter }) => Math.round(x(spells.length - 1 - spellsAfter, time));

  const rates = series((each) =>
    each.connected === false ? 0 : parseRate(each[`capacity${way}`]),
  );
  const gbrs = data.profiles
    .filter((each) => each[`gbr${way}`])
    .map(({ name, [`gbr${way}`]: gbr }) => ({ name, text: gbr, value: parseRate(gbr) }));
  const pdbs = data.profiles
    .filter((each) => each.pdbMs)
    .map(({ name, pdbMs }) => ({ name, text: ms(pdbMs), value: pdbMs }));

  // With quantiles, a verdict goes by the share that must be on time, and not by the median.
  const spread = series((each) => each[`delayQuantiles${way}`]);
  const onTime = (spread.at(-1) && data.profiles[0]?.onTimeShare) || USUALLY_ON_TIME;
  const delays = series((each) => delayFor(each, way, onTime));
  const delayTitle = `Network delay${spread.some(Boolean) ? forShare(onTime) : ""} and PDB`;
  const bursts = verdicts
    .filter((each) => each.direction === WAYS[way])
    .map((each) => ({ x: at(each), value: each.delayMs, when: timeOfDay(each.time) }));
  const budget = data.budgets.find((each) => each.direction === WAYS[way] && each.airMs > 0);
  const latest = budget && Number((budget.networkMs + budget.waitingMs + budget.airMs).toFixed(3));
  if (budget) bursts.push({ x: width - RIGHT, value: latest, when: "Now", isLabelled: true });

  const stacked = new Map();
  const ofBurst = budget ? `, and a burst takes ${ms(latest)}` : "";
  const present = `Capacity is ${formatRate(rates.at(-1))} and delay ${ms(delays.at(-1))}${ofBurst}`;
  const summary = `${present}; ${marks.length} events`;
  return svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": summary },
    marks.map((mark) => {
      const [{ time, report }, left] = [mark, at(mark)];
      const level = stacked.set(left, (stacked.get(left) ?? -1) + 1).get(left) % 3;
      return svg(
        "g",
        { class: `mark ${toneOf(report.name)}` },
        svg("title", {}, `${timeOfDay(time)} ${describe(report)}`),
        svg("line", { x1: left, x2: left, y1: 22, y2: HEIGHT - BOTTOM }),
        svg("circle", { cx: left, cy: 18 - 6 * level, r: 4.5 }),
      );
    }),
    panel("Capacity and GBR", TOP, edges, { values: rates, limits: gbrs }, logScale, formatRate),
    panel(delayTitle, TOP + PANEL + GAP, edges, { values: delays, limits: pdbs, bursts }, linearScale, ms),
    svg("text", { x: LEFT, y: HEIGHT - 5 }, start.slice(11, 19)),
    svg("text", { x: width - RIGHT, y: HEIGHT - 5, "text-anchor": "end" }, now.slice(11, 19)),
  );
}

const ms = (value) => `${value} ms`;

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

function panel(title, top, edges, { values, limits, bursts = [] }, makeScale, format) {
  const scale = makeScale([...values, ...[...limits, ...bursts].map((each) => each.value)]);
  const y = (value) => top + PANEL * (1 - scale.share(value));
  const [left, right] = [edges[0], edges.at(-1)];
  const across = (value, kind) =>
    svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
  const steps = values.map((value, index) => `V${y(value)}H${edges[index + 1]}`).join("");
  const lastLabel = { start: -Infinity, end: -Infinity };
  const label = ({ name, text, value }) => {
    const side = ["start", "end"].find((each) => y(value) - lastLabel[each] >= LABEL_HEIGHT);
    if (!side) return null;
    lastLabel[side] = y(value);
    const x = side === "start" ? left + 5 : right - 2;
    const place = { class: "limit-name", x, y: y(value) - 3, "text-anchor": side };
    return svg("text", place, `${name.slice(0, 24)} ${text}`);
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
    bursts.map(({ x, value, when, isLabelled }) => [
      svg(
        "path",
        { class: "burst", d: `M${x} ${y(value) - 4.5}l4.5 4.5l-4.5 4.5l-4.5 -4.5Z` },
        svg("title", {}, `${when}: a burst takes ${format(value)}`),
      ),
      isLabelled && svg("text", { class: "title", x: x - 8, y: y(value) - 4, "text-anchor": "end" }, format(value)),
    ]),
  ];
}
