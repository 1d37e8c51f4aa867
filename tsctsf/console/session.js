// One session: its messages beside the network that causes them.

import { conditionsForm } from "./conditions.js";
import { act, control, find, get } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";
import { ladder } from "./ladder.js";
import { plot } from "./plot.js";
import { storyOf } from "./story.js";
import { APIS, badge } from "./words.js";

const CAUSES = [
  "PDU_SESSION_TERMINATION",
  "ALL_SDF_DEACTIVATION",
  "INSUFFICIENT_QOS_FLOW_RESOURCES",
  "INSUFFICIENT_SERVER_RESOURCES",
  "SPONSORED_DATA_CONNECTIVITY_DISALLOWED",
  "PS_TO_CS_HO",
];

export function sessionPage(id) {
  const path = `/sessions/${encodeURIComponent(id)}`;
  const [story, messages, chart, conditions] = [storyOf(id), ladder(), plot(), conditionsForm()];
  const [heading, profiles, arithmetic] = [el("div"), el("tbody"), el("ul", { class: "sums" })];
  const ueTitle = el("span");
  const cause = el(
    "select",
    { "aria-label": "Termination cause" },
    CAUSES.map((c) => el("option", {}, c)),
  );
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
    ue: card(ueTitle, conditions.node),
    profiles: card("Profiles", table(["Profile", "Asks for", "Now"], profiles)),
    plot: card("Over time", chart.node),
    arithmetic: card("PDB arithmetic", arithmetic),
  };
  const side = el("div", { class: "side", hidden: true }, Object.values(cards));
  let session = null;

  async function refresh({ clock, journal }) {
    const [found, network] = await Promise.all([find(path), get("/network")]);
    // What was last known of a session stays in view after it has ended.
    const known = found?.profiles.length ? found.profiles : (session?.profiles ?? []);
    session = found ? { ...found, profiles: known } : session && { ...session, state: "deleted" };
    const ue = session?.members[0]?.ue;
    const entries = await story(journal, ue);
    const live = Boolean(found) && !["terminating", "provisioned"].includes(found.state);

    sync(heading, [session && { ...session, profiles: null }], () => id, drawHeading);
    messages.update(entries, session?.api);
    [ending.hidden, removal.hidden, side.hidden] = [!live, !found || live, !ue];
    if (!ue) return;
    const own = (found ? found.ownConditions : await find(`/ues/${encodeURIComponent(ue)}`)) ?? {};
    const others = session.members.length - 1;
    setText(ueTitle, others ? `UE ${ue}, and ${others} more` : `UE ${ue}`);
    conditions.update(ue, { ...network, ...own });
    const judged = Boolean(found?.profiles.length);
    sync(
      profiles,
      known.map((each, rank) => ({ ...each, rank, judged })),
      (each) => each.rank,
      drawProfile,
    );
    sync(arithmetic, session.pdbArithmetic, String, (line) => el("li", {}, line));
    cards.profiles.hidden = !known.length;
    cards.arithmetic.hidden = !session.pdbArithmetic.length;
    chart.update({ entries, network, own, profiles: known }, clock);
  }

  const node = el(
    "div",
    { class: "session" },
    el("div", { class: "heading" }, heading, ending, removal),
    el("section", { class: "card messages" }, el("h2", {}, "Messages"), messages.node),
    side,
  );
  return { node, refresh, tick: chart.tick };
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
    profile.pdbMs && `${profile.pdbMs} ms`,
    profile.per && `PER ${profile.per}`,
  ].filter(Boolean);
  const applies = profile.judged && profile.applies;
  let verdict = el("span", { class: "soft" }, profile.judged ? "in reserve" : "released");
  if (applies) verdict = el("span", { class: "badge passed" }, "applies");
  else if (profile.judged && profile.shortfall)
    verdict = el("span", { class: "unmet" }, profile.shortfall);
  const needs = asks.length ? asks.map((each) => el("span", { class: "need" }, each)) : "nothing";
  return row([profile.name, needs, verdict], { class: applies && "applies" });
}
