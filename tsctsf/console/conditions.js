// The controls for one UE's conditions, or for the defaults. A change applies at once.

import { act, control } from "./control.js";
import { button, el, setText } from "./dom.js";
import { formatRate, parseRate, tidyRate } from "./words.js";

// Each says how its slider's position and its typed text become a value, and back.
const RATE = {
  range: { min: 5, max: 9, step: 0.1 },
  position: (rate) => Math.log10(parseRate(rate) || 1),
  slid: (position) => formatRate(10 ** position),
  typed: tidyRate,
  text: String,
};
const DELAY = {
  range: { min: 0, max: 100, step: 1 },
  position: Number,
  slid: Number,
  typed: (text) => (/^\d+(\.\d+)? *(ms)?$/.test(text) ? parseFloat(text) : text),
  text: (ms) => `${ms} ms`,
};
const ERROR_RATE = {
  range: { min: -9, max: -1, step: 1 },
  position: (rate) => Math.log10(Number(rate) || 1e-9),
  slid: (position) => `1E${position}`,
  typed: String,
  text: String,
};
const FIELDS = {
  capacityDl: ["Capacity down", RATE],
  capacityUl: ["Capacity up", RATE],
  delayDlMs: ["Delay down", DELAY],
  delayUlMs: ["Delay up", DELAY],
  packetErrorRate: ["Error rate", ERROR_RATE],
};

export function conditionsForm() {
  let path, connected;
  const send = (patch) => act(() => control("PATCH", path, patch));
  const fields = Object.entries(FIELDS).map(([key, [label, kind]]) =>
    field(key, label, kind, send),
  );
  const connection = button("Disconnect", () => send({ connected: !connected }));
  const restore = () => send(Object.fromEntries(Object.keys(FIELDS).map((key) => [key, null])));
  return {
    node: el(
      "div",
      { class: "conditions" },
      fields.map((each) => each.nodes),
      el("div", { class: "toolbar" }, button("Use the defaults", restore), connection),
    ),
    // With no address, it shows the conditions of every UE that has none of its own.
    update(address, conditions) {
      path = address ? `/ues/${encodeURIComponent(address)}` : "/network";
      connected = conditions.connected !== false;
      connection.hidden = !address;
      setText(connection, connected ? "Disconnect" : "Connect");
      for (const each of fields) each.show(conditions);
    },
  };
}

function field(key, label, kind, send) {
  // From the first touch until the simulator has answered, a refresh must not undo the user.
  let editing = false;
  const slider = el("input", { type: "range", "aria-label": `${label} slider`, ...kind.range });
  const text = el("input", { id: key, size: 9, autocomplete: "off", spellcheck: "false" });
  const commit = async (value) => {
    await send({ [key]: value });
    editing = false;
  };
  slider.addEventListener("input", () => {
    editing = true;
    slider.ariaValueText = text.value = kind.text(kind.slid(slider.value));
  });
  slider.addEventListener("change", () => commit(kind.slid(slider.value)));
  text.addEventListener("input", () => (editing = true));
  text.addEventListener("change", () =>
    commit(text.value.trim() ? kind.typed(text.value.trim()) : null),
  );
  for (const input of [slider, text]) input.addEventListener("blur", () => (editing = false));
  return {
    nodes: [el("label", { for: key }, label), slider, text],
    show(conditions) {
      if (editing) return;
      slider.value = kind.position(conditions[key]);
      slider.ariaValueText = kind.text(conditions[key]);
      if (text.value !== slider.ariaValueText) text.value = slider.ariaValueText;
    },
  };
}
