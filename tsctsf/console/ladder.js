// The sequence diagram. It follows new messages unless the reader has scrolled back.

import { DECLARED } from "./apis.js";
import { button, el, setText, sync } from "./dom.js";
import { describe, reportsIn, timeOfDay, toneOf, withShortIds } from "./words.js";

export function ladder() {
  const middle = el("span", {}, "TSCTSF");
  const list = el("ol", { class: "ladder" });
  const nothing = el(
    "p",
    { class: "soft nothing" },
    "The journal holds no messages of this session.",
  );
  const scroller = el("div", { class: "scroller" }, list, nothing);
  const parties = el(
    "div",
    { class: "parties" },
    el("span", {}, "AF"),
    middle,
    el("span", {}, "PCF"),
  );

  const newest = button("Newer messages \u2193", () => follow(true), { class: "newest", hidden: true });
  let [following, lastTop] = [true, 0];
  const isAtTheEnd = () => scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 8;

  // Only the reader ends the following. The end also moves out of view when the layout changes.
  function follow(wanted = following) {
    following = wanted;
    if (following) scroller.scrollTop = scroller.scrollHeight;
    lastTop = scroller.scrollTop;
    newest.hidden = isAtTheEnd();
  }

  scroller.addEventListener("scroll", () => {
    if (scroller.scrollTop !== lastTop) follow(isAtTheEnd());
  });
  // A message that is opened stays where it is.
  list.addEventListener("click", (event) => {
    if (event.target.closest("details:not([open]) summary")) following = false;
  });
  const resized = new ResizeObserver(() => follow(following || isAtTheEnd()));
  for (const each of [scroller, list]) resized.observe(each);

  function update(entries, api, group) {
    setText(middle, DECLARED[api]?.party ?? "TSCTSF");
    nothing.hidden = entries.length > 0;
    sync(
      list,
      entries,
      (entry) => entry.seq,
      (entry) => draw(entry, group),
    );
    follow();
  }

  return { node: el("div", { class: "diagram" }, parties, scroller, newest), update };
}

// In a group's diagram, what concerns one member names it.
function draw(entry, group) {
  const ofMember = group && entry.ue && entry.ue !== group && !entry.summary.includes(entry.ue);
  const who = ofMember && `${entry.ue}: `;
  const time = el("time", {}, timeOfDay(entry.time));
  const kind = `${entry.kind} ${entry.failed ? "failed" : ""}`;
  if (!entry.from)
    return el("li", { class: `note ${kind}` }, time, el("p", {}, who, withShortIds(entry.summary)));
  const tone = entry.kind === "delivery" && !entry.failed ? toneOf(label(entry)) : "";
  const body = "body" in entry ? JSON.stringify(entry.body, null, 2) : "No body";
  const direction = el("span", { class: "unseen" }, `${entry.from} to ${entry.to}: `);
  return el(
    "li",
    { class: `arrow ${`${entry.from}-${entry.to}`.toLowerCase()} ${kind} ${tone}` },
    time,
    el(
      "details",
      {},
      el("summary", {}, direction, who, breakable(label(entry))),
      el("pre", {}, el("span", { class: "soft" }, `${entry.summary}\n\n`), body),
    ),
  );
}

// A long event name wraps at an underscore, not in the middle of a word.
const breakable = (text) => text.split(/(?<=_)/).map((part) => [part, el("wbr")]);

function label({ kind, summary, body, details, failed, session }) {
  if (kind === "delivery") {
    const events = [...new Set(reportsIn({ body, details }).map(describe))].join(", ") || details.label;
    return failed ? `${events} ${details.outcome}: ${details.reason}` : events;
  }
  if (kind === "answer" && details.status) {
    const status = `${details.status} ${details.phrase}`;
    if (details.status >= 300 && details.status < 400) return summary.replace(/^\w+: /, "");
    return failed && body ? `${status}, ${body.cause ?? body.code}: ${body.detail ?? body.message}` : status;
  }
  if (kind !== "request") return summary;
  return `${details.method} ${details.target.replace(/^\/[^/]+\/v[\d.]+/, "").replace(session, "{id}")}`;
}
