// Each cell as bars of who holds its air time.

import { act, control, find, Refusal, schemas } from "./control.js";
import { button, card, el, sync } from "./dom.js";
import { oneAtATime } from "./gestures.js";
import { pager } from "./pager.js";
import { percent } from "./words.js";

const PAGE_SIZE = 10;
const TINTS = 6;
const NAMED = 12;
const WAYS = { Dl: "Down", Ul: "Up" };

export const cellPath = (name) => `/cells/${encodeURIComponent(name)}`;

export const presetNames = async () =>
  (await schemas()).Cell.properties.preset.anyOf.flatMap((each) => each.enum ?? []);

// `choose` is given the name of the cell that is to be edited.
export function cellsCard(choose, refreshSoon) {
  const list = el("div", { class: "cells" });
  const none = el("p", { class: "soft" }, "There is no cell, so each UE has a link of its own.");
  const pages = pager(PAGE_SIZE, "cells", refreshSoon);
  const search = el("input", {
    type: "search",
    placeholder: "Find a cell",
    "aria-label": "Find a cell",
    oninput: () => pages.goTo(0),
  });
  const finder = el("div", { class: "toolbar finder" }, search, pages.node);
  const name = el("input", {
    placeholder: "Name",
    "aria-label": "Cell name",
    required: true,
    pattern: ".*\\S.*",
  });
  const preset = el("select", { "aria-label": "Preset of the new cell" });
  let added = null;
  const add = oneAtATime(async () => {
    const wanted = name.value.trim();
    if (await find(cellPath(wanted)))
      throw new Refusal(`There is a cell ${wanted} already. To change it, choose it in the list.`);
    await control("PATCH", cellPath(wanted), preset.value ? { preset: preset.value } : {});
    [name.value, search.value, added] = ["", "", wanted];
    choose(wanted);
  });
  const adder = el("form", { class: "toolbar", onsubmit: add }, name, preset, el("button", {}, "Add a cell"));
  return {
    node: card("Cells", finder, list, none, adder),
    update(cells, chosen, presets) {
      sync(preset, ["", ...presets], String, (value) => el("option", { value }, value || "No preset"));
      none.hidden = cells.length > 0;
      finder.hidden = cells.length <= PAGE_SIZE && !search.value;
      const typed = search.value.trim().toLowerCase();
      const matching = cells.filter((cell) => cell.name.toLowerCase().includes(typed));
      if (added) pages.goTo(matching.findIndex((cell) => cell.name === added));
      added = null;
      const marked = pages.take(matching).map((cell) => ({ ...cell, current: cell.name === chosen }));
      sync(list, marked, (cell) => cell.name, (cell) => drawCell(cell, choose));
    },
  };
}

function positionOf({ latitude, longitude, radiusMeters }) {
  if (latitude == null || longitude == null) return null;
  return `at ${latitude}, ${longitude}${radiusMeters == null ? "" : `, radius ${radiusMeters} m`}`;
}

function drawCell(cell, choose) {
  const facts = [
    `${cell.sessions} session${cell.sessions === 1 ? "" : "s"}`,
    cell.preset,
    cell.busyUes > 0 && `${cell.busyUes} busy UEs`,
    positionOf(cell),
  ].filter(Boolean);
  const remove = () =>
    confirm(`Remove the cell ${cell.name}, with all that is set on it?`) &&
    act(() => control("DELETE", cellPath(cell.name)));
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
