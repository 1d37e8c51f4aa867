// A form that plots how many UEs would fit in a cell against the delay that they ask for.

import { act } from "./control.js";
import { button, card, el, setText, sync } from "./dom.js";
import { askPlan, countOf, describeQuestion, drawLimit, drawOffers, isLowerBound } from "./plans.js";

const DELAYS_MS = [2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50];
const MOST_PLANNED = 10_000;

export function planningCard() {
  const number = (value) => el("input", { type: "number", min: 1, required: true, value });
  const [cell, size, period] = [el("select"), number(1000), number(4000)];
  const rates = ["1E-2", "1E-3", "1E-4", "1E-5"].map((each) => el("option", {}, each));
  const errorRate = el("select", {}, el("option", { value: "" }, "98% on time"), rates);
  const movable = el("input", { type: "checkbox" });
  const wanted = el("input", { type: "number", min: 1, max: MOST_PLANNED, placeholder: "one more" });
  wanted.addEventListener("change", () => search && act(() => explain(search.answer)));
  const goal = el("label", { class: "toolbar goal", hidden: true }, "UEs wanted", wanted);
  const [caption, plot] = [el("p", { class: "soft" }), el("div", { class: "fits" })];
  const detail = el("div", { class: "offers", "aria-live": "polite" });
  const outdated = el("p", { class: "unmet", hidden: true }, "The cell has changed since. Plan again.");
  const progress = el("progress", { max: DELAYS_MS.length, "aria-label": "Plans done" });
  const stop = () => clear("The plan was stopped.");
  const underWay = el("div", { class: "toolbar", hidden: true }, progress, button("Stop", stop));
  // `plan` is the one that the chart shows. `search` is the latest for offers.
  let [plan, search] = [null, null];
  let stateOf = () => "";

  // The simulator stops working on a plan whose caller has left.
  function clear(words = "") {
    for (const each of [plan, search]) each?.abort.abort();
    [plan, search] = [null, null];
    for (const each of [plot, detail]) each.replaceChildren();
    underWay.hidden = outdated.hidden = goal.hidden = true;
    setText(caption, words);
  }

  async function run() {
    clear();
    const question = {
      cell: cell.value,
      size: Number(size.value),
      period: Number(period.value),
      errorRate: errorRate.value,
      movable: movable.checked,
    };
    const own = (plan = { question, state: stateOf(question.cell), abort: new AbortController() });
    const answers = [];
    underWay.hidden = false;
    try {
      for (const delay of DELAYS_MS) {
        progress.value = answers.length;
        setText(caption, `Planning for ${delay} ms, ${answers.length + 1} of ${DELAYS_MS.length}.`);
        answers.push({ delay, ...(await askPlan(question, delay, null, own.abort.signal)) });
        drawColumns(answers);
      }
    } catch (error) {
      if (own !== plan) return;
      clear();
      throw error;
    }
    [underWay.hidden, goal.hidden] = [true, false];
    const bound = answers.some(isLowerBound) ? " At a hatched one the simulator stopped counting." : "";
    setText(caption, `${describeQuestion(question)} Choose a column for its limit, and for offers.${bound}`);
  }

  function drawColumns(answers) {
    const most = Math.max(1, ...answers.map((each) => each.fits));
    const columns = DELAYS_MS.map((delay, index) => ({ delay, ...answers[index], most }));
    sync(plot, columns, (each) => each.delay, (each) => drawColumn(each, () => act(() => explain(each))));
  }

  async function explain(answer) {
    if (!wanted.reportValidity()) return;
    search?.abort.abort();
    const own = (search = { answer, abort: new AbortController() });
    const show = (...more) => detail.replaceChildren(drawLimit(answer), ...more);
    const count = Number(wanted.value) || answer.fits + 1;
    if (answer.isRefused || count <= answer.fits || (!wanted.value && isLowerBound(answer))) return show();
    show(el("p", { class: "soft" }, el("progress"), ` Looking for changes that would make ${count} fit.`));
    try {
      show(...drawOffers(await askPlan(plan.question, answer.delay, count, own.abort.signal), count));
    } catch (error) {
      if (own !== search) return;
      show();
      throw error;
    }
  }

  const submit = (event) => {
    event.preventDefault();
    act(run);
  };
  const fields = {
    "In cell": cell,
    "Downlink burst (bytes)": size,
    "Period (\u00b5s)": period,
    "Error rate": errorRate,
    "The RAN may move the bursts": movable,
  };
  for (const input of Object.values(fields)) input.addEventListener("input", () => clear());
  const labels = Object.entries(fields).map(([label, input]) => el("label", {}, label, input));
  const form = el("form", { class: "planning", onsubmit: submit }, labels, el("button", {}, "Plan"));
  const node = card("How many fit?", form, underWay, plot, caption, outdated, goal, detail);
  return {
    node,
    update(network, cells) {
      node.hidden = !cells.length;
      sync(cell, cells.map((each) => each.name), String, (name) => el("option", { value: name }, name));
      stateOf = (name) => JSON.stringify([network, cells.find((each) => each.name === name)]);
      if (plan && plan.question.cell !== cell.value) clear();
      outdated.hidden = !plan || plan.state === stateOf(cell.value);
    },
  };
}

function drawColumn(answer, onclick) {
  const { delay, fits, most } = answer;
  const axis = el("span", { class: "soft" }, String(delay));
  if (fits === undefined) return el("button", { type: "button", disabled: true }, axis);
  const bar = el("span", { class: `column ${isLowerBound(answer) ? "at-least" : ""}` });
  bar.style.height = `${(fits / most) * 100}px`;
  const label = `${countOf(answer)} fit within ${delay} ms`;
  const top = `${isLowerBound(answer) ? "\u2265" : ""}${fits}`;
  return el("button", { type: "button", onclick, "aria-label": label }, top, bar, axis);
}
