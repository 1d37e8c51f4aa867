// The controls for the conditions of one UE, of a cell, or of every other UE. A change applies at once.

import { act, control } from "./control.js";
import { button, el, setText, sync } from "./dom.js";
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

export const uePath = (address) => `/ues/${encodeURIComponent(address)}`;

// A UE's conditions: its own, over its cell's, over the network's. A cell's capacity is shared.
export function inherited(network, cells, own) {
  const cell = cells.find((each) => each.name === (own?.cell ?? network.cell)) ?? {};
  return layered(network, { ...cell, capacityDl: null, capacityUl: null }, own);
}

// Quantiles are shown by their median.
export function layered(...levels) {
  const result = {};
  for (const level of levels) {
    for (const [key, value] of Object.entries(level ?? {})) result[key] = value ?? result[key];
    for (const way of ["Dl", "Ul"]) {
      const pairs = level?.[`delayQuantiles${way}`];
      if (pairs) result[`delay${way}Ms`] = median(pairs);
    }
  }
  return result;
}

function median(pairs) {
  const above = pairs.findIndex(([share]) => share >= 0.5);
  const [[low, fast], [high, slow]] = [pairs[above - 1], pairs[above]];
  return Number((fast + ((slow - fast) * (0.5 - low)) / (high - low)).toFixed(2));
}

export function conditionsForm() {
  let path, connected;
  const send = (patch) => act(() => control("PATCH", path, patch));
  const fields = Object.entries(FIELDS).map(([key, [label, kind]]) =>
    field(key, label, kind, send),
  );
  const connection = button("Disconnect", () => send({ connected: !connected }));
  const cell = el("select", { id: "cell", onchange: () => send({ cell: cell.value }) });
  const cellLabel = el("label", { for: "cell" }, "Cell");
  const restore = () => send(Object.fromEntries(Object.keys(FIELDS).map((key) => [key, null])));
  return {
    node: el(
      "div",
      { class: "conditions" },
      cellLabel,
      cell,
      fields.map((each) => each.nodes),
      el("div", { class: "toolbar" }, button("Use the defaults", restore), connection),
    ),
    // `cells` are those that it can be moved to.
    update(ownPath, conditions, cells = []) {
      path = ownPath;
      cellLabel.hidden = cell.hidden = !cells.length;
      sync(cell, ["", ...cells.map((each) => each.name)], String, (name) =>
        el("option", { value: name }, name || "none: a link of its own"),
      );
      cell.value = conditions.cell ?? "";
      connected = conditions.connected !== false;
      connection.hidden = !path.startsWith("/ues/");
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
