// The Network page: the cells and the UEs, beside the editor of the one that is chosen.

import { cellsCard, presetNames } from "./cells.js";
import { uePath } from "./conditions.js";
import { find, get, getAll } from "./control.js";
import { decisionsCard } from "./decisions.js";
import { el } from "./dom.js";
import { editorCard } from "./network-editor.js";
import { planningCard } from "./planning.js";
import { timelineCard } from "./timeline.js";
import { FETCHED_UES, uesCard } from "./ues.js";

export function networkPage(refreshSoon) {
  // With `address` a UE, with `cellName` a cell, and with neither the network's defaults.
  let chosen = {};
  function choose(subject) {
    chosen = subject;
    // Until the next refresh, it would change what was chosen before.
    editor.node.inert = true;
    // On a narrow screen, the editor stands below the lists.
    editor.node.scrollIntoView({ block: "nearest" });
    refreshSoon();
  }
  const cellList = cellsCard((cellName) => choose({ cellName }), refreshSoon);
  const ueList = uesCard((address) => choose({ address }), refreshSoon);
  const [timeline, planning] = [timelineCard(), planningCard()];
  const [editor, decisions] = [editorCard(), decisionsCard()];

  async function refresh({ journal }) {
    const asked = chosen;
    const [network, ues, cells, presets, own, overlays] = await Promise.all([
      get("/network"),
      get("/ues", { limit: FETCHED_UES }),
      getAll("/cells"),
      presetNames(),
      asked.address && find(uePath(asked.address)),
      asked.address ? getAll("/overlays") : [],
    ]);
    if (asked !== chosen) return;
    const cell = cells.find((each) => each.name === asked.cellName);
    const address = own?.address ?? asked.address;
    const overlay = overlays.find((each) => each.ues.includes(address));
    editor.update({ network, cells, presets, cell, address, own, overlay });
    editor.node.inert = false;
    cellList.update(cells, cell?.name, presets);
    ueList.update({ network, cells, ues, isChosen: (each) => !cell && each === address });
    planning.update(network, cells);
    await Promise.all([
      timeline.update(cell ?? cells.find((each) => each.sessions > 0)),
      decisions.update(journal),
    ]);
  }

  const lists = el("div", { class: "stack" }, cellList.node, timeline.node, planning.node, ueList.node);
  const side = el("div", { class: "stack beside" }, editor.node, decisions.node);
  return { node: el("div", { class: "columns" }, lists, side), refresh };
}
