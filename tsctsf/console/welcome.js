// What a newcomer sees while there is no session.

import { act, get, request } from "./control.js";
import { curlLine, layOut } from "./curl.js";
import { button, el } from "./dom.js";
import { SESSIONS, tscSession } from "./examples.js";

const MOVES = /^(capacity|delay|packetErrorRate|connected)/;

async function createSample() {
  const { data } = await request("GET", "console/sample-af");
  // A UE that an earlier try has squeezed or disconnected would spoil the sample.
  const { items } = await get("/ues", { limit: 1000 });
  const moved = items.filter((ue) => Object.keys(ue).some((key) => MOVES.test(key)));
  let host = 2;
  while (host < 254 && moved.some((ue) => ue.address === `10.45.0.${host}`)) host++;
  const created = await request("POST", `.${SESSIONS}`, tscSession(data.uri, `10.45.0.${host}`));
  location.hash = `#/sessions/${created.location.split("/").pop()}`;
}

const sampleAsCurl = () =>
  curlLine({
    method: "POST",
    url: new URL(`.${SESSIONS}`, location).href,
    headers: { "Content-Type": "application/json" },
    body: layOut(tscSession("http://127.0.0.1:9000/arm")),
  });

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
    el(
      "p",
      {},
      "Edit and send ",
      el("a", { href: "#/requests" }, "a request to any API"),
      " here.",
    ),
    el("p", {}, "Or run ", el("code", {}, "tsctsf listen"), " to receive the callbacks, and then:"),
    el("pre", { tabindex: 0 }, sampleAsCurl()),
  );
