// The side of a time service's session: how each UE stands, and the controls that change it.

import { cellPath } from "./cells.js";
import { uePath } from "./conditions.js";
import { act, control, find } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";
import { choice } from "./gestures.js";

const CLOCK_STATES = ["LOCKED", "HOLDOVER", "FREERUN"];

export function timePanel(refreshSoon) {
  const [standings, sums, title] = [el("tbody"), el("ul", { class: "sums" }), el("span")];
  const more = el("p", { class: "soft", hidden: true });
  let [chosen, own, clockPath] = [null, {}, ""];
  const send = (patch, path = uePath(chosen)) => act(() => control("PATCH", path, patch));
  const setClock = (timeSource) => send({ timeSource }, clockPath);

  const cell = choice("time-cell", "Move", (name) => send({ cell: name }));
  const state = choice("clock-state", "Set", (value) => setClock({ state: value }));
  const inherit = button("Take off its own clock", () => send({ timeSource: null }));
  const traceable = ["Gnss", "Utc"].map((to) => {
    const key = `traceableTo${to}`;
    const box = el("input", { type: "checkbox", onchange: () => setClock({ [key]: box.checked }) });
    return { key, box, node: el("label", {}, box, ` traceable to ${to.toUpperCase()}`) };
  });
  const clockLabel = el("label", { for: "clock-state" });
  const port = button("", () => send({ portFaulty: !own.portFaulty }));
  const connection = button("", () => send({ connected: own.connected === false }));
  const cellRow = el("div", { class: "toolbar" }, el("label", { for: "time-cell" }, "Cell"), cell.node);
  const cards = {
    ues: card("UEs", table(["UE", "Now"], standings), more),
    ue: card(
      title,
      cellRow,
      el("div", { class: "toolbar" }, clockLabel, state.node, traceable.map((each) => each.node)),
      el("div", { class: "toolbar" }, port, connection, inherit),
    ),
    sums: card("Error budget", sums),
  };

  function drawStanding({ name, address, served, reason, current }) {
    const choose = () => {
      chosen = address;
      // It still shows the other UE.
      cards.ue.inert = true;
      refreshSoon();
    };
    const who = address ? button(name, choose, { class: "plain" }) : name;
    const words = el("span", { class: served ? "" : "unmet" }, reason);
    return row([who, words], { class: current && "applies" });
  }

  async function update({ api, explanation: { ues, total, arithmetic } }, network, cells) {
    chosen ??= ues.find((each) => each.address)?.address;
    const asked = chosen;
    const found = chosen && (await find(uePath(chosen)));
    if (asked !== chosen) return;
    cards.ue.inert = false;
    if (!found) chosen = null;
    const marked = ues.map((each) => ({ ...each, current: chosen && each.address === chosen }));
    sync(standings, marked, (each) => each.name, drawStanding);
    sync(sums, arithmetic, String, (line) => el("li", {}, line));
    setText(more, total ? `These are the first ${ues.length} of ${total}.` : "It has no UE yet.");
    more.hidden = total > 0 && total === ues.length;
    [cards.sums.hidden, cards.ue.hidden] = [!arithmetic.length, !found];
    if (!found) return;

    own = { portFaulty: network.portFaulty, ...found };
    const serving = cells.find((each) => each.name === (own.cell ?? network.cell));
    setText(title, `UE ${chosen}`);
    cellRow.hidden = !cells.length;
    const options = cells.map(({ name, tac }) => [name, tac ? `${name}, TAC ${tac}` : name]);
    cell.show(chosen, [["", "none"], ...options], serving?.name ?? "");
    // A UE's own time source would hide any change to its cell's.
    const shared = serving && !own.timeSource;
    clockPath = shared ? cellPath(serving.name) : uePath(chosen);
    setText(clockLabel, shared ? "Clock of the cell" : "Clock of this UE");
    inherit.hidden = !own.timeSource;
    const source = { ...network.timeSource, ...serving?.timeSource, ...own.timeSource };
    state.show(clockPath, CLOCK_STATES.map((each) => [each, each]), source.state ?? "LOCKED");
    for (const { key, box } of traceable) box.checked = source[key] !== false;
    port.hidden = api !== "ptpInstance";
    setText(port, own.portFaulty ? "Mend the port" : "Break the port");
    setText(connection, own.connected === false ? "Connect" : "Disconnect");
  }

  return { node: el("div", { class: "side time", hidden: true }, Object.values(cards)), update };
}
