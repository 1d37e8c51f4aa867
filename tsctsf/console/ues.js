// The list of the UEs that have conditions of their own, with the reset of the simulator.

import { breakable, inAddressOrder } from "./addresses.js";
import { uePath } from "./conditions.js";
import { act, control, find } from "./control.js";
import { button, card, el, row, sync, table } from "./dom.js";
import { oneAtATime } from "./gestures.js";
import { asText } from "./json.js";
import { inherited } from "./layers.js";
import { pager } from "./pager.js";

export const FETCHED_UES = 1000;
const PAGE_SIZE = 25;
const RESET_WARNING = `Reset the simulator, for every AF?

This removes all sessions, faults, findings, overlays and the journal, and ends the access tokens \
that the simulator has issued.

Cells, UEs, QoS profiles, relays, the policy and the default conditions go back to the \
configuration: those that were added are removed, and changes are lost.`;

// `choose` is given the address of the UE that is to be edited, or none for the defaults.
export function uesCard(choose, refreshSoon) {
  const body = el("tbody");
  const pages = pager(PAGE_SIZE, "UEs", refreshSoon);
  const more = el("p", { class: "soft" }, `These are the first ${FETCHED_UES}. Open any other by address.`);
  const input = el("input", {
    placeholder: "IP or MAC address",
    "aria-label": "UE address",
    required: true,
    pattern: ".*\\S.*",
    oninput: () => pages.goTo(0),
  });
  // Asking for the UE checks its address, and does not create it.
  const open = oneAtATime(async () => {
    const typed = input.value.trim();
    choose((await find(uePath(typed)))?.address ?? typed);
    input.value = "";
  });
  const reset = () => confirm(RESET_WARNING) && act(() => control("POST", "/reset"));
  const toolbar = el(
    "form",
    { class: "toolbar", onsubmit: open },
    input,
    el("button", {}, "Open a UE"),
    el("span", { class: "pager" }, button("Reset the simulator", reset)),
  );

  function drawRow({ address, current, ...own }) {
    const name = button(breakable(address ?? "Every other UE"), () => choose(address), { class: "plain" });
    const said = Object.entries(own).map(([key, value]) =>
      el("span", { class: "need" }, `${key} ${asText(value)}`),
    );
    const question = `Forget UE ${address}, with its conditions, identities and groups?`;
    const remove = () => confirm(question) && act(() => control("DELETE", uePath(address)));
    return row([name, said, address && button("Forget", remove)], { class: current && "applies" });
  }

  const list = table(["UE", "Conditions", ""], body);
  return {
    node: card("UEs", toolbar, list, el("div", { class: "toolbar" }, pages.node), more),
    update({ network, cells, ues, isChosen }) {
      const { capacityDl, delayDlMs } = inherited(network, cells);
      const usual = { ...(network.cell && { cell: network.cell }), capacityDl, delayDlMs };
      const typed = input.value.trim().toLowerCase();
      const matching = ues.items.filter((ue) => ue.address.toLowerCase().includes(typed));
      const listed = pages.take(inAddressOrder(matching, (ue) => ue.address));
      const marked = [usual, ...listed].map((ue) => ({ ...ue, current: isChosen(ue.address) }));
      sync(body, marked, (ue) => ue.address ?? "", drawRow);
      more.hidden = !ues.next;
    },
  };
}
