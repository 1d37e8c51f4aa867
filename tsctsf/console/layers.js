// How conditions are inherited, as the simulator does it.

import { parseRate } from "./words.js";

const WAYS = ["Dl", "Ul"];

// A UE's conditions: its own, over its cell's, over the network's. A cell's capacity is shared.
export function inherited(network, cells, own) {
  const cell = cells.find((each) => each.name === (own?.cell ?? network.cell)) ?? {};
  return layered(network, { ...cell, capacityDl: null, capacityUl: null }, own);
}

// Like `inherited`, but the link's capacity is the lower of the UE's and its cell's.
export function ofTheLink(network, cells, own) {
  const conditions = inherited(network, cells, own);
  const cell = cells.find((each) => each.name === conditions.cell);
  for (const key of cell ? ["capacityDl", "capacityUl"] : []) {
    if (parseRate(cell[key]) < parseRate(conditions[key])) conditions[key] = cell[key];
  }
  return conditions;
}

// Where quantiles apply, the plain delay is their median.
export function layered(...levels) {
  const result = {};
  for (const level of levels) {
    for (const [key, value] of Object.entries(level ?? {})) result[key] = value ?? result[key];
    for (const way of WAYS) {
      if (level?.[`delayQuantiles${way}`]) result[`delay${way}Ms`] = delayFor(level, way, 0.5);
      else if (level?.[`delay${way}Ms`] != null) delete result[`delayQuantiles${way}`];
    }
  }
  return result;
}

// The network's delay that this share of the packets stays within.
export function delayFor(conditions, way, share) {
  const pairs = conditions[`delayQuantiles${way}`];
  if (!pairs) return conditions[`delay${way}Ms`];
  const above = pairs.findIndex(([each]) => each >= share);
  const [[low, fast], [high, slow]] = [pairs[above - 1], pairs[above]];
  return Number((fast + ((slow - fast) * (share - low)) / (high - low)).toFixed(2));
}
