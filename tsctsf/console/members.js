// The UEs of a session that is about more than one address.

import { inAddressOrder } from "./addresses.js";
import { getAll } from "./control.js";
import { el, setText, sync } from "./dom.js";

// Of the UEs that an address, a GPSI or a group stands for.
export async function addressesOf(target) {
  if (!/^(msisdn|ext(group)?id)-/.test(target)) return [target];
  const isMeant = ({ gpsi, groups = [] }) => [gpsi, ...groups].includes(target);
  return (await getAll("/ues")).filter(isMeant).map((each) => each.address);
}

export function drawMembers(select, ues, session) {
  const states = new Map(session?.members.map((each) => [each.ue, each.guaranteed]));
  const words = (ue) => {
    if (!states.has(ue)) return "detached";
    return { true: "guaranteed", false: "not guaranteed" }[states.get(ue)] ?? "pending";
  };
  sync(select, inAddressOrder([...ues], String), String, (ue) => el("option", { value: ue }));
  for (const option of select.options)
    setText(option, session.context ? `${option.value}, ${words(option.value)}` : option.value);
}
