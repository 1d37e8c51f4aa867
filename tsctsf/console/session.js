// One session: its messages beside the network that causes them.

import { inAddressOrder } from "./addresses.js";
import { drawBudget } from "./budget.js";
import { conditionsForm, inherited, uePath } from "./conditions.js";
import { act, control, find, get, schemas } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";
import { ladder } from "./ladder.js";
import { plot } from "./plot.js";
import { cellsOf, storyOf } from "./story.js";
import { timePanel } from "./time.js";
import { APIS, badge, forShare, withShortIds } from "./words.js";

export function sessionPage(id, refreshSoon) {
  const path = `/sessions/${encodeURIComponent(id)}`;
  const [story, messages, chart, conditions] = [storyOf(id), ladder(), plot(), conditionsForm()];
  const [heading, profiles, arithmetic] = [el("div"), el("tbody"), el("ul", { class: "sums" })];
  const budgets = el("ul", { class: "budgets" });
  const ueTitle = el("span");
  const member = el("select", { "aria-label": "Member", class: "member", hidden: true });
  const cause = el("select", { "aria-label": "Termination cause" });
  schemas().then(({ Termination: { properties: { termCause } } }) => {
    cause.append(...termCause.examples.map((each) => el("option", {}, each)));
    cause.value = termCause.default;
  }, console.warn);
  const terminate = () => control("POST", `${path}/terminate`, { termCause: cause.value });
  const ending = el(
    "div",
    { class: "toolbar", hidden: true },
    cause,
    button("Terminate", () => act(terminate)),
  );
  const removal = button("Remove the session", () => act(() => control("DELETE", path)), {
    hidden: true,
  });
  const cards = {
    ue: card([ueTitle, member], conditions.node),
    profiles: card("Profiles", table(["Profile", "Asks for", "Now"], profiles)),
    budget: card("Delay budget", budgets),
    plot: card("Over time", chart.node),
    arithmetic: card("PDB arithmetic", arithmetic),
  };
  const side = el("div", { class: "side", hidden: true }, Object.values(cards));
  const time = timePanel(refreshSoon);
  // A member that has left stays on offer, so that it can be connected again.
  const [ues, timed] = [new Set(), new Set()];
  let session = null;
  let known = [];
  member.addEventListener("change", () => {
    known = [];
    refreshSoon();
  });

  async function refresh({ clock, journal }) {
    const query = member.value ? `?${new URLSearchParams({ ue: member.value })}` : "";
    const [found, everyones, { items: cells }] = await Promise.all([
      find(path + query),
      get("/network"),
      get("/cells"),
    ]);
    const network = found?.overlaidDefaults ?? everyones;
    // What was last known of a session stays in view after it has ended.
    if (found?.profiles.length) known = found.profiles;
    session = found ?? (session && { ...session, state: "deleted" });
    for (const each of session?.members ?? []) ues.add(each.ue);
    for (const each of found?.explanation?.ues ?? []) if (each.address) timed.add(each.address);
    drawMembers(member, ues, session);
    const ue = member.value;
    const isGroup = ue !== session?.ue;
    const followed = timed.size ? timed : ues;
    const entries = await story(journal, followed, await cellsOf(followed, network));
    const live = Boolean(found?.context) && !["terminating", "ended"].includes(found.state);

    sync(heading, [session && { ...session, profiles: null }], () => id, drawHeading);
    messages.update(entries, session?.api, isGroup && session?.ue);
    [ending.hidden, removal.hidden, side.hidden] = [!live, !found || live, !ue];
    time.node.hidden = !found?.explanation;
    if (found?.explanation) await time.update(found, network, cells);
    if (!ue) return;
    const own = (found?.conditions ? found.ownConditions : await find(uePath(ue))) ?? {};
    setText(ueTitle, isGroup ? "Member" : `UE ${ue}`);
    member.hidden = !isGroup;
    conditions.update(uePath(ue), inherited(network, cells, own), cells);
    const judged = Boolean(found?.profiles.length);
    sync(
      profiles,
      known.map((each, rank) => ({ ...each, rank, judged })),
      (each) => each.rank,
      drawProfile,
    );
    sync(arithmetic, session.pdbArithmetic, String, (line) => el("li", {}, line));
    sync(budgets, found?.delayBudgets ?? [], (each) => each.direction, drawBudget);
    cards.budget.hidden = !found?.delayBudgets.length;
    cards.profiles.hidden = !known.length;
    cards.arithmetic.hidden = !session.pdbArithmetic.length;
    const ofThisUe = entries.filter((entry) => [undefined, ue, session.ue].includes(entry.ue));
    chart.update({ entries: ofThisUe, overlay: found?.overlay, network, cells, own, profiles: known }, clock);
  }

  const node = el(
    "div",
    { class: "session" },
    el("div", { class: "heading" }, heading, ending, removal),
    el("section", { class: "card messages" }, el("h2", {}, "Messages"), messages.node),
    side,
    time.node,
  );
  return { node, refresh, tick: chart.tick };
}

function drawMembers(select, ues, session) {
  const states = new Map(session?.members.map((each) => [each.ue, each.guaranteed]));
  const words = (ue) => {
    if (!states.has(ue)) return "detached";
    return { true: "guaranteed", false: "not guaranteed" }[states.get(ue)] ?? "pending";
  };
  sync(select, inAddressOrder([...ues], String), String, (ue) => el("option", { value: ue }));
  for (const option of select.options) setText(option, `${option.value}, ${words(option.value)}`);
}

function drawHeading(session) {
  const back = el("a", { href: "#/sessions" }, "Sessions");
  if (!session) return el("div", {}, el("h1", {}, back, " / There is no such session now"));
  return el(
    "div",
    {},
    el("h1", {}, back, " / ", el("bdi", {}, session.afId), " ", badge(session.state)),
    el(
      "p",
      { class: "soft" },
      `${APIS[session.api]} API \u00b7 ${session.ue} \u00b7 `,
      el("code", {}, session.id),
    ),
  );
}

function drawProfile(profile) {
  const asks = [
    profile.gbrDl && `\u2193 ${profile.gbrDl}`,
    profile.gbrUl && `\u2191 ${profile.gbrUl}`,
    profile.pdbMs && `${profile.pdbMs} ms${forShare(profile.onTimeShare)}`,
    profile.per && `PER ${profile.per}`,
  ].filter(Boolean);
  const applies = profile.judged && profile.applies;
  let verdict = el("span", { class: "soft" }, profile.judged ? "in reserve" : "released");
  if (applies) verdict = el("span", { class: "badge passed" }, "applies");
  else if (profile.judged && profile.shortfall)
    verdict = el("span", { class: "unmet" }, withShortIds(profile.shortfall));
  const needs = asks.length ? asks.map((each) => el("span", { class: "need" }, each)) : "nothing";
  return row([profile.name, needs, verdict], { class: applies && "applies" });
}
