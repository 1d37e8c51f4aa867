// The form for a new relay.

import { control, find, Refusal } from "./control.js";
import { el } from "./dom.js";
import { oneAtATime } from "./gestures.js";

export const relayPath = (name) => `/relays/${encodeURIComponent(name)}`;

// `added` is given the new relay's path.
export function relayForm(added) {
  const field = (name, label, placeholder, attributes = { required: true, pattern: ".*\\S.*" }) =>
    el("label", {}, label, el("input", { name, placeholder, ...attributes }));
  const add = oneAtATime(async ({ target: form }) => {
    const { name, port, ...relay } = Object.fromEntries(
      [...new FormData(form)].map(([key, value]) => [key, value.trim()]),
    );
    if (await find(relayPath(name)))
      throw new Refusal(`There is a relay ${name} already. Choose another name, or remove it first.`);
    await control("PUT", relayPath(name), { ...relay, port: Number(port) });
    added(relayPath(name));
  });
  return el(
    "form",
    { onsubmit: add },
    el(
      "div",
      { class: "fields" },
      field("name", "Name", "camera"),
      field("ue", "UE", "10.45.0.2"),
      field("port", "Port to listen on", "any free one", { type: "number" }),
      field("to", "Target", "127.0.0.1:5201"),
    ),
    el("button", { class: "primary" }, "Add the relay"),
  );
}
