// The default conditions, and the UEs that have their own.

import { conditionsForm } from "./conditions.js";
import { act, control, find, get } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";

const SHOWN = 200;

export function networkPage(refreshSoon) {
  let chosen = null;
  const choose = (address) => {
    chosen = address;
    refreshSoon();
  };
  const pathOf = (address) => `/ues/${encodeURIComponent(address)}`;
  const [body, title, conditions] = [el("tbody"), el("span"), conditionsForm()];
  const more = el(
    "p",
    { class: "soft", hidden: true },
    `These are the first ${SHOWN}. Open any other by address.`,
  );
  const address = el("input", {
    placeholder: "IP or MAC address",
    "aria-label": "UE address",
    required: true,
  });
  const open = (event) => {
    event.preventDefault();
    act(async () => choose((await control("PATCH", pathOf(address.value.trim()), {})).address));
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
    const remove = () => confirm(question) && act(() => control("DELETE", pathOf(address)));
    const forget = address && button("Forget", remove);
    return row([name, said, forget], { class: current && "applies" });
  }

  async function refresh() {
    const [network, ues] = await Promise.all([get("/network"), get("/ues", { limit: SHOWN })]);
    const own =
      chosen && (ues.items.find((ue) => ue.address === chosen) ?? (await find(pathOf(chosen))));
    chosen = own?.address ?? null;
    const { capacityDl, delayDlMs } = network;
    const rows = [{ capacityDl, delayDlMs }, ...ues.items];
    const marked = rows.map((ue) => ({ ...ue, current: (ue.address ?? null) === chosen }));
    sync(body, marked, (ue) => ue.address ?? "", drawRow);
    more.hidden = !ues.next;
    setText(title, chosen ? `UE ${chosen}` : "Every UE without conditions of its own");
    conditions.update(chosen, { ...network, ...own });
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
  const list = card("UEs", adder, table(["UE", "Conditions", ""], body), more);
  return { node: el("div", { class: "columns" }, list, card(title, conditions.node)), refresh };
}
