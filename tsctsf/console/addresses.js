// Addresses in lists.

import { el } from "./dom.js";

// An IPv6 address wraps between its groups, not within one.
export const breakable = (text) => text.split(/(?<=:)(?!:)/).map((part) => [part, el("wbr")]);

// The order in which people expect them: IPv4, IPv6 and then the rest, each by its number.
function sortKey(address) {
  if (/^[\d.]+$/.test(address)) return `0${padded(address.split("."))}`;
  if (!address.includes(":")) return `2${address}`;
  const [head, tail] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const zeros = Array(Math.max(0, 8 - head.length - (tail?.length ?? 8))).fill("0");
  return `1${padded([...head, ...zeros, ...(tail ?? [])])}`;
}

const padded = (groups) => groups.map((group) => group.padStart(4, "0")).join("");

export const inAddressOrder = (items, addressOf) =>
  items
    .map((item) => [sortKey(addressOf(item)), item])
    .sort(([a], [b]) => (a > b) - (a < b))
    .map(([, item]) => item);
