// What a newcomer sees while there is no session.

import { curlLine } from "./curl.js";
import { button, el } from "./dom.js";
import { SESSIONS, tscSession } from "./examples.js";
import { oneAtATime } from "./gestures.js";
import { layOut } from "./json.js";
import { createSample } from "./sample.js";

const openSample = oneAtATime(async () => {
  location.hash = `#/sessions/${await createSample()}`;
});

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
    button("Create a sample session", openSample, { class: "primary" }),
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
