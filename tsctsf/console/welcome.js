// What a newcomer sees while there is no session.

import { act, get, request } from "./control.js";
import { button, el } from "./dom.js";

const SESSIONS = "ntsctsf-qos-tscai/v1/tsc-app-sessions";

const MOVES = /^(capacity|delay|packetErrorRate|connected)/;

const sample = (callback, ue = "10.45.0.2") => ({
  afId: "robot-controller",
  ueIpAddr: { ipv4Addr: ue },
  appId: "motion",
  suppFeat: "0",
  tscQosReq: { reqGbrDl: "20 Mbps", req5Gsdelay: 10 },
  altQosReqs: [
    { altQosParamSetRef: "half-speed", gbrDl: "5 Mbps", gbrUl: "1 Mbps", pdb: 20 },
    { altQosParamSetRef: "creep", gbrDl: "1 Mbps", gbrUl: "1 Mbps", pdb: 50 },
  ],
  notifUri: callback,
  evSubsc: {
    notifUri: callback,
    notifCorreId: "1",
    events: [
      "SUCCESSFUL_RESOURCES_ALLOCATION",
      "FAILED_RESOURCES_ALLOCATION",
      "QOS_GUARANTEED",
      "QOS_NOT_GUARANTEED",
    ],
  },
});

async function createSample() {
  const { data } = await request("GET", "console/sample-af");
  // A UE that an earlier try has squeezed or disconnected would spoil the sample.
  const { items } = await get("/ues", { limit: 1000 });
  const moved = items.filter((ue) => Object.keys(ue).some((key) => MOVES.test(key)));
  let host = 2;
  while (host < 254 && moved.some((ue) => ue.address === `10.45.0.${host}`)) host++;
  const created = await request("POST", SESSIONS, sample(data.uri, `10.45.0.${host}`));
  location.hash = `#/sessions/${created.location.split("/").pop()}`;
}

// What fits a line stays on one.
function layOut(value, indent = "") {
  const flat = JSON.stringify(value);
  if (flat.length <= 76) return flat;
  const members = Object.entries(value).map(([name, member]) => {
    const prefix = Array.isArray(value) ? "" : `"${name}": `;
    return `${indent}  ${prefix}${layOut(member, `${indent}  `)}`;
  });
  return `${flat[0]}\n${members.join(",\n")}\n${indent}${flat.at(-1)}`;
}

function curlLine() {
  const url = new URL(SESSIONS, location).href.replaceAll("'", "%27");
  const body = layOut(sample("http://127.0.0.1:9000/arm"));
  return `curl -i '${url}' \\\n  -H 'Content-Type: application/json' -d '${body}'`;
}

export const welcome = () =>
  el(
    "section",
    { class: "card welcome", hidden: true },
    el("h1", {}, "No sessions yet"),
    el(
      "p",
      {},
      "When an application function (AF) asks for QoS, its session appears here. You can then ",
      "follow every message, squeeze the network, and watch the AF being told.",
    ),
    button("Create a sample session", () => act(createSample), { class: "primary" }),
    el("h2", {}, "Or be the AF yourself"),
    el("p", {}, "Run ", el("code", {}, "tsctsf listen"), " to receive the callbacks, and then:"),
    el("pre", { tabindex: 0 }, curlLine()),
  );
