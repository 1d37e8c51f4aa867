// How the console names and formats things.

import { DECLARED } from "./apis.js";

export const APIS = Object.fromEntries(
  Object.entries(DECLARED)
    .filter(([, api]) => api.hasSessions)
    .map(([name, api]) => [name, api.label]),
);

export const timeOfDay = (timestamp) => timestamp.slice(11, -1);

const UNITS = { Tbps: 1e12, Gbps: 1e9, Mbps: 1e6, Kbps: 1e3, bps: 1 };

export function parseRate(text) {
  const [number, unit] = text.split(" ");
  return number * UNITS[unit];
}

export function formatRate(bps) {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => bps >= size || size === 1);
  return `${Number((bps / size).toPrecision(2))} ${unit}`;
}

// "8", "8m" and "8 mbps" all mean "8 Mbps". Anything else is left for the simulator to refuse.
export function tidyRate(text) {
  const [, number, prefix, bps] = /^([\d.]+) *([kmgtKMGT]?)(bps)?$/.exec(text) ?? [];
  return number ? `${number} ${prefix.toUpperCase() || (bps ? "" : "M")}bps` : text;
}

// The events in a callback's body, whichever API sent it.
export function reportsIn({ body, details }) {
  const forms = DECLARED[details.api]?.callbackBodies ?? [];
  const flags = forms.filter((form) => form.is_flag && body?.[form.attribute]);
  const flagged = flags.map((form) => ({ name: form.attribute }));
  for (const form of forms) {
    const held = form.attribute === null ? body : body?.[form.attribute];
    if (!held || (form.attribute === null && !Array.isArray(held))) continue;
    if (form.is_flag) return flagged;
    const events = form.is_one_event ? [body] : [held].flat();
    return [...events.map((event) => reportOf(form, event)), ...flagged];
  }
  return [];
}

function reportOf(form, event) {
  const name = event[form.name_keys.find((key) => key in event)] ?? form.name;
  if (event.termCause) return { name: `terminate ${event.termCause}` };
  if (name === "PTP_STATE") return { name, remark: portsIn(event) };
  const observed = event.locationInfo?.cellId ?? event.pdnConnInfoList?.[0].status;
  if (observed) return { name, remark: observed };
  return { name, remark: event.appliedQosRef ?? event.eventInfo?.failureCause ?? event.statusInfo };
}

function portsIn({ stateNwtt, stateOfDstts = [] }) {
  const up = stateOfDstts.filter((port) => port.state).length;
  const down = stateOfDstts.length - up;
  const nwtt = stateNwtt === false ? "NW-TT down" : !stateOfDstts.length && "NW-TT up";
  return [up && `${up} up`, down && `${down} down`, nwtt].filter(Boolean).join(", ");
}

export const describe = ({ name, remark }) => (remark == null ? name : `${name} \u00b7 ${remark}`);

export function toneOf(name) {
  if (/^AVAILABLE/.test(name)) return "good";
  if (/NOT_GUARANTEED|NON_ACCEPTABLE|ASTI_DISABLED|PTP_STATE.* down/.test(name)) return "warn";
  if (/FAILED|UNSUCCESS|TERMINAT|terminate|REVOKED/.test(name)) return "bad";
  return /GUARANTEED|SUCCESS|ACCEPTABLE|ASTI_ENABLED|PTP_STATE/.test(name) ? "good" : "neutral";
}

// A cell that is nearly full must not read as full.
export function percent(share) {
  const rounded = Number((share * 100).toPrecision(3));
  return `${share < 1 ? Math.min(rounded, 99.9) : rounded}%`;
}

// The first digits of a session's id are enough to tell it from the others.
export const withShortIds = (text) => text.replaceAll(/([0-9a-f]{8})-[0-9a-f-]{27}/g, "$1");

// A delay that is a percentile says so. 99.999% must not read as 100%.
export function forShare(share = 1) {
  const late = Number(((1 - share) * 100).toPrecision(3));
  return late ? ` for ${Number((100 - late).toFixed(10))}% of packets` : "";
}
