// A session's delay budget in one direction, as a sum.

import { piece } from "./cells.js";
import { el } from "./dom.js";
import { forShare } from "./words.js";

const PARTS = {
  residenceMs: "residence time",
  networkMs: "network",
  waitingMs: "waiting",
  airMs: "air time",
};

const ms = (value) => String(Number(Math.abs(value).toFixed(3)));

export function drawBudget(budget) {
  const parts = Object.entries(PARTS);
  const late = budget.slackMs < 0;
  const whole = budget.budgetMs - Math.min(budget.slackMs, 0);
  const terms = parts.map(([key, word], index) => [
    index > 0 && " + ",
    el("span", { class: `key tint${index}` }, `${ms(budget[key])} ${word}`),
  ]);
  const slack = `${late ? "\u2212" : "+"} ${ms(budget.slackMs)} ${late ? "too late" : "slack"}`;
  return el(
    "li",
    { class: "budget" },
    el("strong", {}, `${budget.direction === "downlink" ? "Down" : "Up"}, ${budget.profile}`),
    el(
      "div",
      { class: "shares" },
      parts.map(([key, word], index) => piece(budget[key] / whole, `tint${index}`, word)),
    ),
    el(
      "p",
      {},
      terms,
      " ",
      el("span", { class: late && "error" }, slack),
      ` = ${budget.budgetMs} ms${forShare(budget.onTimeShare)}`,
    ),
    !budget.exact && el("div", { class: "soft" }, "The wait is an upper bound."),
  );
}
