// One session: its messages beside the network that causes them.

import { drawBudget } from "./budget.js";
import { conditionsForm, uePath } from "./conditions.js";
import { act, control, find, get, getAll, schemas } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";
import { oneAtATime } from "./gestures.js";
import { ladder } from "./ladder.js";
import { inherited } from "./layers.js";
import { addressesOf, drawMembers } from "./members.js";
import { plot } from "./plot.js";
import { badge, meaningOf } from "./states.js";
import { cellsOf, storyOf } from "./story.js";
import { timePanel } from "./time.js";
import { APIS, forShare, withShortIds } from "./words.js";

export function sessionPage(id, refreshSoon) {
  const path = `/sessions/${encodeURIComponent(id)}`;
  const [story, messages, chart, conditions] = [storyOf(id), ladder(), plot(), conditionsForm()];
  const [heading, profiles, arithmetic] = [el("div"), el("tbody"), el("ul", { class: "sums" })];
  const budgets = el("ul", { class: "budgets" });
  const ueTitle = el("span");
  const member = el("select", { "aria-label": "Member", class: "member", hidden: true });
  const cause = el("select", { "aria-label": "Termination cause" });
  const terminate = oneAtATime(() => control("POST", `${path}/terminate`, { termCause: cause.value }));
  const ending = el("div", { class: "toolbar", hidden: true }, cause, button("Terminate", terminate));
  const remove = () =>
    confirm("Remove the session? Its AF is not told.") && act(() => control("DELETE", path));
  const removal = button("Remove the session", remove, { hidden: true });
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
  let overlay;
  member.addEventListener("change", () => {
    known = [];
    // It still shows the other member.
    conditions.node.inert = true;
    refreshSoon();
  });

  async function refresh({ clock, journal }) {
    const asked = member.value;
    const [found, everyones, cells] = await Promise.all([
      find(path + (asked ? `?${new URLSearchParams({ ue: asked })}` : "")),
      get("/network"),
      getAll("/cells"),
      cause.length || offerCauses(cause),
    ]);
    if (asked !== member.value) return;
    const network = found?.overlaidDefaults ?? everyones;
    overlay = found?.overlay ?? overlay;
    // What was last known of a session stays in view after it has ended.
    if (found?.profiles.length) known = found.profiles;
    session = found ?? (session && { ...session, state: "deleted" });
    for (const each of session?.members ?? []) ues.add(each.ue);
    const isMonitoring = session?.api === "monitoringEvent";
    if (found && isMonitoring) for (const each of await addressesOf(found.ue)) ues.add(each);
    for (const each of found?.explanation?.ues ?? []) if (each.address) timed.add(each.address);
    drawMembers(member, ues, session);
    const ue = member.value;
    const isGroup = ue !== session?.ue;
    const followed = timed.size ? timed : ues;
    const entries = await story(journal, followed, await cellsOf(followed, network));
    const canEnd = Boolean(found?.context || (found && isMonitoring));
    const live = canEnd && !["terminating", "ended"].includes(found.state);
    cause.hidden = isMonitoring;

    sync(heading, [session && { ...session, profiles: null }], () => id, drawHeading);
    messages.update(entries, session?.api, isGroup && session?.ue);
    [ending.hidden, removal.hidden, side.hidden] = [!live, !found || live, !ue];
    time.node.hidden = !found?.explanation;
    if (found?.explanation) await time.update(found, network, cells);
    if (!ue) return;
    const own = (found?.conditions ? found.ownConditions : await find(uePath(ue))) ?? {};
    setText(ueTitle, isGroup ? "Member" : `UE ${ue}`);
    member.hidden = !isGroup;
    conditions.update({ path: uePath(ue), own, conditions: inherited(network, cells, own), cells });
    conditions.node.inert = ue !== member.value;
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
    // The past is worked out from the present. That fails once the journal has lost the session's
    // entries, as at a reset, or when it is gone and its overlay's conditions can't be read.
    const isTraceable = found || (!overlay && journal.first <= entries[0]?.seq);
    cards.plot.hidden = isMonitoring || !isTraceable;
    const ofThisUe = entries.filter((entry) => [undefined, ue, session.ue].includes(entry.ue));
    const judgedBy = { profiles: known, budgets: live ? found.delayBudgets : [] };
    chart.update({ entries: ofThisUe, overlay, network, cells, own, ...judgedBy }, clock);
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

async function offerCauses(select) {
  const { examples, default: usual } = (await schemas()).Termination.properties.termCause;
  select.append(...examples.map((each) => el("option", { selected: each === usual }, each)));
}

function drawHeading(session) {
  const back = el("a", { href: "#/sessions" }, "Sessions");
  if (!session) return el("div", {}, el("h1", {}, back, " / There is no such session now"));
  return el(
    "div",
    {},
    el("h1", {}, back, " / ", el("bdi", {}, session.afId), " ", badge(session)),
    el(
      "p",
      { class: "soft" },
      `${APIS[session.api]} API \u00b7 ${session.ue} \u00b7 `,
      el("code", {}, session.id),
    ),
    el("p", { class: session.state === "terminating" ? "error" : "soft" }, meaningOf(session)),
    session.unmatched && el("p", { class: "unmet" }, session.unmatched),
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
