// A host's busiest flows, each with its session or the reason for none.

import { el, row } from "./dom.js";

export const FLOW_HEADINGS = ["Flow", "Bytes", "Dropped", "Gets"];

const number = (value) => value.toLocaleString("en");

export const treated = ({ gbr, mbr }) =>
  [gbr ? `${gbr} guaranteed` : "best effort", mbr && `at most ${mbr}`].filter(Boolean).join(", ");

function end(address, port) {
  if (port == null) return address ?? "";
  return address == null ? `host port ${port}` : `${address} port ${port}`;
}

function describe(flow) {
  const { direction, protocol, ethernet, tos } = flow;
  const ends = [end(flow.ueAddress, flow.uePort) || "the UE", end(flow.serverAddress, flow.serverPort)];
  if (direction === "downlink") ends.reverse();
  const name = Number.isNaN(Number(protocol)) ? protocol.toUpperCase() : `protocol ${protocol}`;
  const vlan = ethernet?.vlanTags.filter(Boolean).join(" in ");
  return [
    ethernet && `ethType ${ethernet.ethType} from ${ethernet.sourceMacAddr} to ${ethernet.destMacAddr}`,
    vlan && `VLAN tag ${vlan}`,
    protocol && `${name} from ${ends[0]} to ${ends[1]}`,
    tos && `ToS ${tos.toString(16).toUpperCase().padStart(2, "0")}`,
  ].filter(Boolean).join(", ");
}

// Only an address, a port or a tag differs; or the protocol does; or even the direction.
function nearness(reason) {
  if (/ has the |wrong way round/.test(reason)) return 2;
  return reason && !reason.includes("is for the other direction") ? 1 : 0;
}

// A session that some flow has is taken to be right. One that none has is probably meant for one
// of them, so the reasons of those that come nearest stand out.
export function flowRows(flows) {
  const used = new Set(flows.map(({ session }) => session));
  const nearest = (id) => Math.max(...flows.map(({ mismatches }) => nearness(mismatches[id] ?? "")));
  return flows.map((flow) => ({
    key: `${flow.direction} ${describe(flow)}`,
    flow,
    reasons: Object.entries(flow.session ? {} : flow.mismatches).map(([id, reason]) => ({
      text: `Not of session ${id}: ${reason}`,
      suspect: !used.has(id) && nearness(reason) === nearest(id),
    })),
  }));
}

export function drawFlow({ flow, reasons }) {
  const { direction, session, unchecked } = flow;
  const link = session && el("a", { href: `#/sessions/${encodeURIComponent(session)}` }, session);
  const notes = reasons.map(({ text, suspect }) => el("p", { class: suspect ? "unmet" : "soft" }, text));
  if (unchecked.length) notes.push(el("p", { class: "unmet" }, `Unchecked: ${unchecked.join(", ")}`));
  const gets = session ? [`${treated(flow)}, of session `, link] : `best effort: ${reasons.length ? "no session" : flow.reason}`;
  return row(
    [
      [el("b", {}, direction === "uplink" ? "Uplink " : "Downlink "), describe(flow)],
      number(flow.bytes),
      number(flow.dropped),
      [gets, notes],
    ],
    { class: "flow" },
  );
}
