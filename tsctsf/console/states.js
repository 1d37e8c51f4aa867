// The states of a session, and what each means.

import { el } from "./dom.js";

const STATES = {
  guaranteed: ["guaranteed", "Its main profile is met."],
  notGuaranteed: ["not guaranteed", "Its main profile is not met."],
  pending: ["pending", "It is authorized, and the PCF has not reported an outcome yet."],
  waiting: ["waiting", "None of its UEs is connected, or its validity has not started."],
  paused: ["paused", "Its tempInValidity suspends it for now."],
  terminating: ["terminating", "Its AF has been asked to delete it, and it stays listed until then."],
  provisioned: ["provisioned", "It holds service parameters, and asks for no QoS."],
  reporting: ["reporting", "Its AF is told of the events that it has subscribed to."],
  ended: ["ended", "It is over, and can still be read."],
  active: ["active", "Every UE is served, with an acceptable clock."],
  degraded: ["degraded", "Some UEs are not served, or the NW-TT's port is down."],
  inactive: ["inactive", "No UE is served."],
};

const CAUSES = {
  ALL_SDF_DEACTIVATION: "all its flows are lost",
  PDU_SESSION_TERMINATION: "its UE's PDU session was released",
};

export const STATE_NAMES = Object.fromEntries(
  Object.entries(STATES).map(([state, [name]]) => [state, name]),
);

export function meaningOf({ state, termCause }) {
  const meaning = STATES[state]?.[1] ?? "The simulator no longer has it.";
  if (!termCause || !["terminating", "ended"].includes(state)) return meaning;
  const why = termCause in CAUSES ? `: ${CAUSES[termCause]}` : "";
  return `The network ended it with ${termCause}${why}. ${meaning}`;
}

export const badge = (session) =>
  el(
    "span",
    { class: `badge ${session.state}`, title: meaningOf(session) },
    STATE_NAMES[session.state] ?? session.state,
  );
