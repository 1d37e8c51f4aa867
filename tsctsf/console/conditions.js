// The controls for the conditions of one UE, of a cell, or of every other UE.

import { act, control } from "./control.js";
import { button, el, setText } from "./dom.js";
import { choice } from "./gestures.js";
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

// At one level, quantiles hide the plain delay.
const QUANTILES = { delayDlMs: "delayQuantilesDl", delayUlMs: "delayQuantilesUl" };

export function conditionsForm() {
  let path, own, connected;
  const send = (patch) => {
    const hiding = Object.keys(patch).map((key) => QUANTILES[key]).filter((key) => own[key]);
    return act(() => control("PATCH", path, { ...patch, ...unset(hiding) }));
  };
  const fields = Object.entries(FIELDS).map(([key, [label, kind]]) =>
    field(key, label, kind, send),
  );
  const connection = button("Disconnect", () => send({ connected: !connected }));
  const cell = choice("cell", "Move", (name) => send({ cell: name }));
  const cellLabel = el("label", { for: "cell" }, "Cell");
  const remarks = el("p", { class: "soft" });
  const restore = button("Use the defaults", () => send(unset(Object.keys(FIELDS))), {
    title: "For the capacities, the delays and the error rate",
  });
  return {
    node: el(
      "div",
      { class: "conditions" },
      cellLabel,
      cell.node,
      fields.map((each) => each.nodes),
      remarks,
      el("div", { class: "toolbar" }, restore, connection),
    ),
    // `own` is what is set at this path, and `cells` are those that it can be moved to.
    update(subject) {
      const { conditions, cells = [] } = subject;
      const isAnother = subject.path !== path;
      ({ path, own } = subject);
      cellLabel.hidden = cell.node.hidden = !cells.length;
      const options = [["", "none: a link of its own"], ...cells.map(({ name }) => [name, name])];
      cell.show(path, options, conditions.cell ?? "");
      connected = conditions.connected !== false;
      connection.hidden = !path.startsWith("/ues/");
      setText(connection, connected ? "Disconnect" : "Connect");
      for (const each of fields) each.show(conditions, isAnother);
      setText(remarks, remarksOn(conditions, cells, path).filter(Boolean).join(" "));
    },
  };
}

const unset = (keys) => Object.fromEntries(keys.map((key) => [key, null]));

// Where a field's number is not what the link gets.
function remarksOn(conditions, cells, path) {
  const cell = cells.find((each) => each.name === conditions.cell);
  const lower = Object.entries({ capacityDl: "down", capacityUl: "up" })
    .filter(([key]) => cell && parseRate(cell[key]) < parseRate(conditions[key]))
    .map(([key, way]) => `${cell[key]} ${way}`);
  const overriding = [...Object.entries(QUANTILES).flat(), "packetErrorRate"];
  return [
    lower.length && `Cell ${cell.name} has only ${lower.join(" and ")}.`,
    Object.values(QUANTILES).some((key) => conditions[key]) &&
      "A delay with quantiles is shown by its median, and a number replaces them.",
    path === "/network" &&
      overriding.some((key) => cell?.[key] != null) &&
      `Cell ${cell.name} has a delay or an error rate of its own, which overrides the one here.`,
  ];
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
    // What was typed for one UE or cell must not be sent for another.
    show(conditions, isAnother) {
      editing &&= !isAnother;
      if (editing) return;
      slider.value = kind.position(conditions[key]);
      slider.ariaValueText = kind.text(conditions[key]);
      if (text.value !== slider.ariaValueText) text.value = slider.ariaValueText;
    },
  };
}
