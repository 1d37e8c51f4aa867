// Each cell as bars of who holds its air time.

import { act, control } from "./control.js";
import { button, card, el, sync } from "./dom.js";
import { percent } from "./words.js";

const TINTS = 6;
const NAMED = 12;
const WAYS = { Dl: "Down", Ul: "Up" };

export const cellPath = (name) => `/cells/${encodeURIComponent(name)}`;

export function cellsCard() {
  const list = el("div", { class: "cells" });
  const none = el("p", { class: "soft" }, "There is no cell, so each UE has a link of its own.");
  const name = el("input", { placeholder: "Name", "aria-label": "Cell name", required: true });
  const preset = el(
    "select",
    { "aria-label": "Preset" },
    el("option", { value: "" }, "No preset"),
    ["midband", "urllc"].map((each) => el("option", {}, each)),
  );
  const add = async (event) => {
    event.preventDefault();
    const cell = preset.value ? { preset: preset.value } : {};
    if (await act(() => control("PATCH", cellPath(name.value.trim()), cell))) name.value = "";
  };
  const adder = el("form", { class: "toolbar", onsubmit: add }, name, preset, el("button", {}, "Add a cell"));
  return {
    node: card("Cells", list, none, adder),
    update(cells, chosen, choose) {
      none.hidden = cells.length > 0;
      const marked = cells.map((cell) => ({ ...cell, current: cell.name === chosen }));
      sync(list, marked, (cell) => cell.name, (cell) => drawCell(cell, choose));
    },
  };
}

function drawCell(cell, choose) {
  const facts = [
    `${cell.sessions} session${cell.sessions === 1 ? "" : "s"}`,
    cell.preset,
    cell.busyUes > 0 && `${cell.busyUes} busy UEs`,
  ].filter(Boolean);
  const remove = () => act(() => control("DELETE", cellPath(cell.name)));
  const keys = cell.holders.slice(0, NAMED).map((holder, index) =>
    el("a", { class: `key tint${index % TINTS}`, href: `#/sessions/${holder.session}` }, `${holder.afId} ${holder.ue}`),
  );
  return el(
    "div",
    { class: `cell ${cell.current ? "applies" : ""}` },
    el(
      "div",
      { class: "toolbar" },
      button(cell.name, () => choose(cell.name), { class: "plain" }),
      el("span", { class: "soft" }, facts.join(" \u00b7 ")),
      el("span", { class: "pager" }, button("Remove", remove, { "aria-label": `Remove ${cell.name}` })),
    ),
    Object.keys(WAYS).map((way) => drawAirTime(cell, way)),
    el("p", { class: "legend" }, keys, cell.holders.length > NAMED && el("span", { class: "soft" }, "and more")),
  );
}

function drawAirTime(cell, way) {
  const [used, capacity] = [cell[`share${way}`], cell[`capacity${way}`]];
  const pieces = cell.holders.map((holder, index) => {
    const share = holder[`share${way}`];
    const title = `${holder.afId} ${holder.ue}: ${holder.profile}, ${holder[`rate${way}`]}, ${percent(share)}`;
    return piece(share, `tint${index % TINTS}`, title);
  });
  const unlisted = used - cell.holders.reduce((sum, holder) => sum + holder[`share${way}`], 0);
  const words = `${percent(used)} of ${capacity}`;
  return el(
    "div",
    { class: "air-time" },
    el("span", { class: "soft" }, WAYS[way]),
    el("div", { class: "shares", role: "img", "aria-label": words }, pieces, piece(unlisted, "", "Other sessions")),
    el("span", {}, words),
  );
}

// One part of a bar. The page's policy allows no style attribute, only the style object.
export function piece(share, tint, title) {
  if (!(share > 1e-6)) return null;
  const node = el("span", { class: tint, title });
  node.style.width = `${Math.min(share, 1) * 100}%`;
  return node;
}
