// A form that plots how many UEs would fit in a cell against the delay that they ask for.

import { act, control } from "./control.js";
import { card, el, setText, sync } from "./dom.js";

const DELAYS_MS = [2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50];
const SMALL_BURSTS_UP_TO = 4095;
const START = "2030-01-01T00:00:00.000Z";

export function planningCard() {
  const number = (value) => el("input", { type: "number", min: 1, required: true, value });
  const [cell, size, period] = [el("select"), number(1000), number(4000)];
  const rates = ["1E-2", "1E-3", "1E-4", "1E-5"].map((each) => el("option", {}, each));
  const errorRate = el("select", {}, el("option", { value: "" }, "98% on time"), rates);
  const movable = el("input", { type: "checkbox" });
  const [plot, reason] = [el("div", { class: "fits" }), el("p", { class: "soft" })];

  function request(delay) {
    const pattern = { periodicity: Number(period.value) };
    if (movable.checked) {
      const stopTime = new Date(Date.parse(START) + pattern.periodicity / 1000).toISOString();
      Object.assign(pattern, { burstArrivalTime: START, burstArrivalTimeWnd: { startTime: START, stopTime } });
    }
    const sizeKey = size.value <= SMALL_BURSTS_UP_TO ? "maxTscBurstSizeSmall" : "maxTscBurstSize";
    const qos = { req5Gsdelay: delay, [sizeKey]: Number(size.value), tscaiInputDl: pattern };
    return {
      afId: "planner",
      notifUri: "http://af.invalid/plan",
      ueIpAddr: { ipv4Addr: "192.0.2.1" },
      appId: "planned",
      suppFeat: "10C",
      tscQosReq: errorRate.value ? { ...qos, reqPer: errorRate.value } : qos,
    };
  }

  // A delay that the PCF would refuse lets none in. Any other refusal is the form's fault.
  const ask = (delay) =>
    control("POST", "/plan", { request: request(delay), cell: cell.value }).catch((error) =>
      error.status === 403 ? { fits: 0, reason: error.message } : Promise.reject(error),
    );

  async function run() {
    const answers = [];
    for (const delay of DELAYS_MS) answers.push({ delay, ...(await ask(delay)) });
    const most = Math.max(1, ...answers.map((each) => each.fits));
    plot.replaceChildren(...answers.map((each) => drawColumn(each, most, reason)));
    setText(reason, "UEs that fit, by the delay asked for in ms. Choose a column to see what limits it.");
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
  const labels = Object.entries(fields).map(([label, input]) => el("label", {}, label, input));
  const form = el("form", { class: "planning", onsubmit: submit }, labels, el("button", {}, "Plan"));
  const node = card("How many fit?", form, plot, reason);
  return {
    node,
    update(cells) {
      node.hidden = !cells.length;
      sync(cell, cells.map((each) => each.name), String, (name) => el("option", {}, name));
    },
  };
}

function drawColumn({ delay, fits, reason }, most, shown) {
  const bar = el("span", { class: "bar" });
  bar.style.height = `${(fits / most) * 100}px`;
  const onclick = () => setText(shown, `Within ${delay} ms, ${fits} fit. One more: ${reason}.`);
  const label = `${fits} fit within ${delay} ms`;
  return el("button", { type: "button", onclick, "aria-label": label }, String(fits), bar, el("span", { class: "soft" }, String(delay)));
}
