// The cells, the default conditions, and the UEs that have their own.

import { inAddressOrder } from "./addresses.js";
import { cellPath, cellsCard } from "./cells.js";
import { conditionsForm, inherited, layered, uePath } from "./conditions.js";
import { act, control, find, get } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";
import { planningCard } from "./planning.js";
import { timelineCard } from "./timeline.js";

const FETCHED = 1000;
const PAGE_SIZE = 25;

export function networkPage(refreshSoon) {
  let [chosen, chosenCell] = [null, null];
  const choose = (address, cell = null) => {
    [chosen, chosenCell] = [address, cell];
    // On a narrow screen, the editor stands below the lists.
    editor.scrollIntoView({ block: "nearest" });
    refreshSoon();
  };
  let first = 0;
  const goTo = (index) => {
    first = index;
    refreshSoon();
  };
  const back = button("Previous", () => goTo(first - PAGE_SIZE));
  const forward = button("Next", () => goTo(first + PAGE_SIZE));
  const range = el("span", { class: "soft" });
  const pager = el(
    "div",
    { class: "toolbar" },
    el("span", { class: "pager" }, range, back, forward),
  );
  const [cellList, timeline, planning] = [cellsCard(), timelineCard(), planningCard()];
  const [body, title, conditions] = [el("tbody"), el("span"), conditionsForm()];
  const more = el(
    "p",
    { class: "soft", hidden: true },
    `These are the first ${FETCHED}. Open any other by address.`,
  );
  const address = el("input", {
    placeholder: "IP or MAC address",
    "aria-label": "UE address",
    required: true,
    oninput: () => goTo(0),
  });
  const open = (event) => {
    event.preventDefault();
    act(async () => {
      choose((await control("PATCH", uePath(address.value.trim()), {})).address);
      address.value = "";
    });
  };

  function drawRow({ address = null, current, ...own }) {
    const name = button(address ?? "Every other UE", () => choose(address), { class: "plain" });
    const said = Object.entries(own).map(([key, value]) =>
      el(
        "span",
        { class: "need" },
        `${key} ${typeof value === "string" ? value : JSON.stringify(value)}`,
      ),
    );
    const question = `Forget UE ${address}, with its conditions, GPSI and groups?`;
    const remove = () => confirm(question) && act(() => control("DELETE", uePath(address)));
    const forget = address && button("Forget", remove);
    return row([name, said, forget], { class: current && "applies" });
  }

  async function refresh() {
    const [network, ues, { items: cells }] = await Promise.all([
      get("/network"),
      get("/ues", { limit: FETCHED }),
      get("/cells"),
    ]);
    const cell = cells.find((each) => each.name === chosenCell);
    cellList.update(cells, chosenCell, (name) => choose(null, name));
    planning.update(cells);
    await timeline.update(cell ?? cells.find((each) => each.sessions > 0));
    const own =
      chosen && (ues.items.find((ue) => ue.address === chosen) ?? (await find(uePath(chosen))));
    chosen = own?.address ?? null;
    const { capacityDl, delayDlMs } = inherited(network, cells);
    const usual = { ...(network.cell && { cell: network.cell }), capacityDl, delayDlMs };
    const typed = address.value.trim().toLowerCase();
    const matching = ues.items.filter((ue) => ue.address.toLowerCase().includes(typed));
    if (first >= matching.length || first < 0) first = 0;
    const listed = inAddressOrder(matching, (ue) => ue.address).slice(first, first + PAGE_SIZE);
    setText(range, `${first + 1}\u2013${first + listed.length} of ${matching.length}`);
    [back.disabled, forward.disabled] = [!first, first + PAGE_SIZE >= matching.length];
    pager.hidden = matching.length <= PAGE_SIZE;
    const rows = [usual, ...listed];
    const marked = rows.map((ue) => ({ ...ue, current: !cell && (ue.address ?? null) === chosen }));
    sync(body, marked, (ue) => ue.address ?? "", drawRow);
    more.hidden = !ues.next;
    if (cell) {
      setText(title, `Cell ${cell.name}`);
      return conditions.update(cellPath(cell.name), layered(network, cell));
    }
    setText(title, chosen ? `UE ${chosen}` : "Every UE without conditions of its own");
    const shown = chosen ? inherited(network, cells, own) : layered(network);
    conditions.update(chosen ? uePath(chosen) : "/network", shown, cells);
  }

  const adder = el(
    "form",
    { class: "toolbar", onsubmit: open },
    address,
    el("button", {}, "Open a UE"),
  );
  const question = "Remove every session and fault, and go back to the configuration?";
  const reset = () => confirm(question) && act(() => control("POST", "/reset"));
  adder.append(el("span", { class: "pager" }, button("Reset the simulator", reset)));
  const list = card("UEs", adder, table(["UE", "Conditions", ""], body), pager, more);
  const lists = el("div", { class: "stack" }, cellList.node, timeline.node, planning.node, list);
  const editor = card(title, conditions.node);
  editor.classList.add("beside");
  return { node: el("div", { class: "columns" }, lists, editor), refresh };
}
