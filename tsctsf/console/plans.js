// One plan: its question to the simulator, and its answer in words.

import { control } from "./control.js";
import { el } from "./dom.js";
import { UNITS } from "./units.js";
import { withShortIds } from "./words.js";

const SMALL_BURSTS_UP_TO = 4095;
const START = "2030-01-01T00:00:00.000Z";

function requestFor({ size, period, errorRate, movable }, delay) {
  const pattern = { periodicity: period };
  if (movable) {
    const stopTime = new Date(Date.parse(START) + period / 1000).toISOString();
    Object.assign(pattern, { burstArrivalTime: START, burstArrivalTimeWnd: { startTime: START, stopTime } });
  }
  const sizeKey = size <= SMALL_BURSTS_UP_TO ? "maxTscBurstSizeSmall" : "maxTscBurstSize";
  const qos = { req5Gsdelay: delay, [sizeKey]: size, tscaiInputDl: pattern };
  return {
    afId: "planner",
    notifUri: "http://af.invalid/plan",
    ueIpAddr: { ipv4Addr: "192.0.2.1" },
    appId: "planned",
    suppFeat: "10C",
    tscQosReq: errorRate ? { ...qos, reqPer: errorRate } : qos,
  };
}

// A delay that the PCF would refuse lets none in. Any other refusal is the form's fault.
export async function askPlan(question, delay, count, signal) {
  const body = { request: requestFor(question, delay), cell: question.cell, ...(count && { count }) };
  try {
    return await control("POST", "/plan", body, signal);
  } catch (error) {
    if (error.status !== 403) throw error;
    return { fits: 0, reason: error.message, isRefused: true, warnings: [] };
  }
}

// The count ended at a limit of the simulator's own, which says nothing about the cell.
export const isLowerBound = ({ limitedBy = "" }) => /^(limits\.|planLimit)/.test(limitedBy);

export const countOf = (answer) =>
  `${isLowerBound(answer) ? "at least " : ""}${answer.fits.toLocaleString("en")}`;

export const describeQuestion = ({ cell, size, period }) =>
  `UEs that fit in cell ${cell} with ${size} bytes every ${period} \u00b5s, by the delay asked for in ms.`;

export function drawLimit(answer) {
  const { delay, reason, limitedBy, warnings } = answer;
  const why = isLowerBound(answer)
    ? `The limit is the simulator's (${limitedBy}), not the cell's: ${reason}.`
    : `One more: ${withShortIds(reason)}.`;
  return el("div", {}, el("p", {}, `Within ${delay} ms, ${countOf(answer)} fit. ${why}`), warnings.map(drawWarning));
}

export function drawOffers({ fits, offers = {}, patches, notTried, warnings }, count) {
  if (fits >= count) return [el("p", {}, `By now, ${count} fit with no change.`)];
  const entries = Object.entries(offers);
  const ofCell = entries.filter(([key]) => patches[key].cell);
  const lines = entries.filter(([key]) => !patches[key].cell).map(describeOffer);
  // Both capacities together are one change.
  if (ofCell.length) lines.push(`the cell's ${ofCell.map(describeOffer).join(" and ")}`);
  const outcome = lines.length ? "Any one of these would make" : "No single change was found that would make";
  return [
    el("p", {}, `${outcome} ${count} fit${lines.length ? ":" : "."}`),
    el("ul", {}, lines.map((line) => el("li", {}, line))),
    ...(notTried ? [drawWarning(`Not tried: ${notTried.join(", ")}`)] : []),
    ...warnings.map(drawWarning),
  ];
}

function describeOffer([key, value]) {
  if (key === "burstArrivalTimeWnd")
    return `${key}: a window of ${Date.parse(value.stopTime) - Date.parse(value.startTime)} milliseconds`;
  return `${key}: ${value} ${UNITS.get(key) ?? ""}`.trim();
}

const drawWarning = (text) => el("p", { class: "unmet" }, text);
