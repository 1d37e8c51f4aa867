// The editor of one UE, one cell, or the network's defaults.

import { cellPath } from "./cells.js";
import { conditionsForm, uePath } from "./conditions.js";
import { act, control } from "./control.js";
import { button, card, el, setText, sync } from "./dom.js";
import { choice } from "./gestures.js";
import { asText } from "./json.js";
import { inherited, layered } from "./layers.js";

const CELL_NUMBERS = {
  busyUes: "Busy UEs",
  latitude: "Latitude",
  longitude: "Longitude",
  radiusMeters: "Radius (m)",
};

export function editorCard() {
  let path;
  const send = (patch) => act(() => control("PATCH", path, patch));
  const [title, conditions] = [el("span"), conditionsForm()];
  const preset = choice("preset", "Set", (name) => send({ preset: name || null }));
  const numbers = Object.entries(CELL_NUMBERS).map(([key, label]) => numberField(key, label, send));
  const ofCell = el(
    "div",
    { class: "of-cell" },
    el("label", { for: "preset" }, "Preset"),
    preset.node,
    numbers.map((each) => each.node),
  );
  const ownList = el("ul", { class: "own" });
  const ownPart = el("div", {}, el("h3", {}, "Set here, and not inherited"), ownList);
  const unlisted = el("p", { class: "soft" }, "Nothing is set for this UE. A change adds it to the list.");

  const drawOwn = ([key, value]) =>
    el(
      "li",
      {},
      el("span", {}, el("code", {}, key), ` ${asText(value)}`),
      button("Take off", () => send({ [key]: null }), { "aria-label": `Take off ${key}` }),
    );

  function update({ presets, ...state }) {
    const { cell, address } = state;
    const subject = subjectOf(state);
    const isAnother = subject.path !== path;
    path = subject.path;
    setText(title, subject.title);
    conditions.update(subject);
    const isListed = (key) => path !== "/network" && key !== "address";
    const set = Object.entries(subject.own).filter(([key]) => isListed(key));
    sync(ownList, set, ([key]) => key, drawOwn);
    [ownPart.hidden, unlisted.hidden, ofCell.hidden] = [!set.length, !address || state.own, !cell];
    preset.show(path, ["", ...presets].map((name) => [name, name || "none"]), cell?.preset ?? "");
    for (const each of numbers) each.show(cell, isAnother);
  }

  return { node: card(title, conditions.node, ofCell, ownPart, unlisted), update };
}

function subjectOf({ network, cells, cell, address, own, overlay }) {
  if (cell) {
    const conditions = layered(network, cell);
    return { title: `Cell ${cell.name}`, path: cellPath(cell.name), own: cell.own, conditions };
  }
  if (address) {
    const conditions = inherited(layered(network, overlay?.conditions), cells, own);
    const title = `UE ${address}${overlay ? `, in overlay ${overlay.name}` : ""}`;
    return { title, path: uePath(address), own: own ?? {}, conditions, cells };
  }
  const title = "Every UE without conditions of its own";
  return { title, path: "/network", own: network, conditions: layered(network), cells };
}

// A text field, since a number field would send every value that an arrow key passes.
function numberField(key, label, send) {
  let editing = false;
  const input = el("input", {
    inputmode: "decimal",
    autocomplete: "off",
    oninput: () => (editing = true),
    onblur: () => (editing = false),
    async onchange() {
      const text = input.value.trim();
      // What is no number is left for the simulator to refuse.
      const value = Number.isFinite(Number(text)) ? Number(text) : text;
      await send({ [key]: text ? value : null });
      editing = false;
    },
  });
  return {
    node: el("label", { class: "number" }, label, input),
    show(cell, isAnother) {
      editing &&= !isAnother;
      if (!editing) input.value = cell?.[key] ?? "";
    },
  };
}
