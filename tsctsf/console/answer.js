// The answer to a request of the editor, with what the simulator remarked on it.

import { button, el } from "./dom.js";
import { rootUrl } from "./exchange.js";
import { layOut, parseJson } from "./json.js";
import { badge, meaningOf } from "./states.js";
import { withShortIds } from "./words.js";

const LONGEST_SHOWN = 200_000;
const LOST = "The connection ended first, so an AF cannot tell whether the request took effect.";
const REPEATED =
  "The connection broke, and the browser sent the request again. It may have taken effect twice.";

// `session` is the request's session as it is now. `edit` changes the request in the editor.
export function drawAnswer(answer, session, edit) {
  if (!answer)
    return el("p", { class: "soft" }, "Choose an example, change it as you like, and send it.");
  if (answer.waiting) return el("p", { class: "soft" }, "Waiting for the answer");
  if (answer.problem) return el("p", { class: "error", role: "alert" }, answer.problem);
  const { status, isRedirect, headers, text, remarks, lostTries, request } = answer;
  const tone = isRedirect ? "unchecked" : status && status < 300 ? "passed" : "failed";
  const outcome = status ?? (isRedirect ? "Redirect" : "No answer");
  const token = status < 300 && /"access(?:_t|T)oken": ?"([^"]+)"/.exec(text)?.[1];
  return el(
    "div",
    { class: "answer", role: "status" },
    el("p", {}, el("span", { class: `badge status ${tone}` }, String(outcome)), " ", el("code", {}, request)),
    Object.entries(headers).map(([name, value]) => el("p", { class: "soft" }, `${name}: `, el("code", {}, value))),
    !status && !isRedirect && el("p", {}, LOST),
    lostTries > 0 && el("p", { class: "error" }, REPEATED),
    isRedirect && drawRedirect(headers.Location, edit),
    session && drawSession(session),
    el("ul", { class: "findings" }, remarks.map(drawRemark)),
    text ? el("pre", { tabindex: 0 }, readable(text)) : null,
    token ? button("Use this token", () => edit({ token })) : null,
  );
}

function drawRedirect(target, edit) {
  const path = target?.startsWith(rootUrl()) && `/${target.slice(rootUrl().length)}`;
  return el(
    "p",
    {},
    "The redirect was not followed. ",
    path ? button("Put its Location in the path", () => edit({ path })) : null,
  );
}

const drawSession = (session) =>
  el(
    "p",
    {},
    el("a", { href: `#/sessions/${session.id}` }, "Follow this session"),
    " ",
    badge(session),
    " ",
    el("span", { class: "soft" }, meaningOf(session)),
  );

const drawRemark = ({ kind, summary, details }) =>
  el(
    "li",
    {},
    el("span", { class: "badge unchecked" }, kind === "fault" ? kind : (details.id ?? "ignored")),
    ` ${withShortIds(summary)}`,
  );

export const shortened = (text) =>
  text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}\n(the rest is left out)` : text;

function readable(text) {
  try {
    return layOut(parseJson(text));
  } catch {
    return text;
  }
}
