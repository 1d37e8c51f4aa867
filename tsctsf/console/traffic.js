// The relays and the hosts: what each direction gets and why, and a live plot of the chosen one.

import { breakable } from "./addresses.js";
import { act, control, find, get, getAll } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";
import { relayForm, relayPath } from "./relay-form.js";
import { drawFlow, FLOW_HEADINGS, flowRows, treated } from "./traffic-flows.js";
import { drawTraffic, marksOf } from "./traffic-plot.js";

const WAYS = { downlink: "Downlink", uplink: "Uplink" };
const LEGEND = { good: "met", warn: "not guaranteed", bad: "failed or ended", neutral: "change" };
const ENTRIES_KEPT = 1000;

const hostPathOf = (address) => `/hosts/${encodeURIComponent(address)}`;

export function trafficPage(refreshSoon) {
  let [chosen, way, entries, seen] = [null, null, [], null];
  const [list, counters, reasons, figure] = [el("tbody"), el("tbody"), el("ul"), el("div")];
  const [title, flowsTitle] = [el("span"), el("span")];
  reasons.className = "sums";
  const ways = Object.entries(WAYS).map(([value, label]) =>
    button(label, () => choose(chosen, value), { value }),
  );
  const legend = Object.entries(LEGEND).map(([tone, text]) =>
    el("span", { class: `key ${tone}` }, text),
  );
  const none = el(
    "p",
    { class: "soft" },
    "A relay passes your application's real UDP and TCP through a UE's link. There is none yet.",
  );
  const relays = table(["Relay", "Path", ""], list);
  const [hostList, flowList] = [el("tbody"), el("tbody")];
  const hosts = table(["Host", "Runs as", "Processes"], hostList);
  const noHosts = el(
    "p",
    { class: "soft" },
    el("code", {}, "tsctsf exec --ue 10.45.0.2 -- COMMAND"),
    " runs a whole program on a UE's link. None is running.",
  );
  const flows = card(flowsTitle, table(FLOW_HEADINGS, flowList));
  const plot = el("div", { class: "plot" }, el("div", { class: "ways" }, ways), figure);
  plot.append(el("p", {}, legend));
  const details = el(
    "div",
    { class: "stack" },
    flows,
    card(title, plot),
    card("Counters", table(["", ...Object.values(WAYS)], counters), reasons),
  );

  function choose(path, newWay = null) {
    [chosen, way] = [path, newWay];
    refreshSoon();
  }

  function drawRelay({ name, ue, port, to, failure, current }) {
    const remove = () =>
      confirm(`Remove the relay ${name}?`) && act(() => control("DELETE", relayPath(name)));
    const open = button(name, () => choose(relayPath(name)), { class: "plain" });
    const said = [`UE ${ue}`, `port ${port}`, `to ${to}`].map((text) =>
      el("span", { class: "need" }, breakable(text)),
    );
    const failed = failure && el("p", { class: "unmet" }, failure);
    return row([open, [said, failed], button("Remove", remove)], { class: current && "applies" });
  }

  function drawHost({ address, role, names, pids, problems, current }) {
    const open = button(breakable(address), () => choose(hostPathOf(address)), { class: "plain" });
    const notes = problems.map((text) => el("p", { class: "unmet" }, text));
    const known = names.map((name) => el("p", { class: "soft" }, name));
    const cells = role === "ue" ? [[open, known], "UE"] : [[breakable(address), known], ["server", notes]];
    return row([...cells, pids.join(", ")], { class: current && "applies" });
  }

  // Packets leave no trace in the journal, so this page asks at every turn.
  async function update() {
    const asked = chosen;
    const [items, attached] = await Promise.all([getAll("/relays"), getAll("/hosts")]);
    // These lists may lack a relay that was added and chosen meanwhile.
    if (asked !== chosen) return;
    const ues = attached.filter(({ role }) => role === "ue");
    const all = [
      ...items.map((each) => ({ ...each, path: relayPath(each.name) })),
      ...ues.map((each) => ({ ...each, ue: each.address, path: hostPathOf(each.address) })),
    ];
    const subject = all.find(({ path }) => path === chosen) ?? all[0];
    chosen = subject?.path;
    [relays.hidden, none.hidden] = [!items.length, items.length > 0];
    [hosts.hidden, noHosts.hidden] = [!attached.length, attached.length > 0];
    [details.hidden, flows.hidden] = [!subject, !subject?.flows];
    const rows = items.map(({ name, ue, port, to, failure }) => ({ name, ue, port, to, failure }));
    const marked = rows.map((each) => ({ ...each, current: relayPath(each.name) === chosen }));
    sync(list, marked, (each) => each.name, drawRelay);
    const hostRows = attached.map((host) => {
      const { address, role, names, pids } = host;
      const problems = [...problemsOf(host), ...dropsOf(host).map((text) => `Dropped: ${text}`)];
      return { address, role, names, pids, problems, current: hostPathOf(address) === chosen };
    });
    sync(hostList, hostRows, (each) => each.address, drawHost);
    if (subject) await show(subject);
  }

  // A relay, or a host that is a UE.
  async function show(subject) {
    setText(title, subject.flows ? `UE ${subject.ue}` : `Relay ${subject.name}`);
    setText(flowsTitle, `Busiest flows of UE ${subject.ue}`);
    sync(flowList, flowRows(subject.flows ?? []), (each) => each.key, drawFlow);
    sync(counters, countersOf(subject), ([label]) => label, row);
    const said = subject.flows ? problemsOf(subject) : reasonsOf(subject);
    sync(reasons, said, String, (text) => el("li", { class: "unmet" }, text));
    const shown = way ?? (subject.uplink.bytes > subject.downlink.bytes ? "uplink" : "downlink");
    for (const each of ways) each.ariaPressed = String(each.value === shown);
    const samples = (await find(`${subject.path}/history`))?.items;
    if (!samples?.length || !figure.clientWidth) return figure.replaceChildren();
    await readJournal(samples[0].seq);
    if (figure.querySelector(".mark:hover")) return;
    const own = entries.filter(({ ue, kind }) => (ue ? ue === subject.ue : kind === "control"));
    const { udp, tcp } = subject[shown];
    const matched = subject.flows?.filter(({ direction }) => direction === shown) ?? [udp, tcp];
    const [marks, treatment] = [marksOf(own, samples), matched.find((each) => each.session) ?? {}];
    const width = figure.clientWidth;
    figure.replaceChildren(drawTraffic({ samples, marks, way: shown, treatment, width }));
  }

  async function readJournal(oldest) {
    const since = Math.max(oldest, entries.at(-1)?.seq ?? 0);
    const page = await get("/journal", { since, limit: 1000 });
    entries = page.run === (seen ?? page.run) ? [...entries, ...page.items] : [];
    [entries, seen] = [entries.slice(-ENTRIES_KEPT), page.run];
  }

  const side = el(
    "div",
    { class: "stack" },
    card("Hosts", hosts, noHosts),
    card("Relays", relays, none),
    card("New relay", relayForm(choose)),
  );
  return { node: el("div", { class: "columns" }, details, side), refresh: update, tick: update };
}

const number = (value) => value.toLocaleString("en");

const dropsOf = ({ droppedBy }) =>
  Object.entries(droppedBy).map(([cause, count]) => `${cause} ${number(count)}`);

const problemsOf = ({ problems, resetBy }) => [
  ...Object.entries(problems).map(([text, count]) => `${text} (${count})`),
  ...Object.entries(resetBy).map(([cause, count]) => `TCP connections cut short: ${cause} (${count})`),
];

function countersOf(subject) {
  const gets = (route) => treated(route) + (route.session ? "" : ", no session");
  const drops = (way) => (way.dropped ? `${number(way.dropped)} (${dropsOf(way).join(", ")})` : "0");
  const spread = ({ p50, p99 }) => (p50 == null ? "" : `${p50.toFixed(2)} / ${p99.toFixed(2)} ms`);
  return Object.entries({
    ...(subject.flows ? {} : { UDP: (way) => gets(way.udp), TCP: (way) => gets(way.tcp) }),
    Bytes: (way) => number(way.bytes),
    Packets: (way) => number(way.packets),
    Dropped: drops,
    "TCP held back": (way) => `${number(Math.round(way.heldBackMs))} ms`,
    Late: (way) => number(way.late),
    "Survival time exceeded": (way) => number(way.survivalTimeExceeded),
    "Delay, median / 99%": (way) => spread(way.delayMs),
    "This machine's lateness": (way) => spread(way.hostLatenessMs),
  }).map(([label, read]) => [label, ...Object.keys(WAYS).map((way) => read(subject[way]))]);
}

function reasonsOf(relay) {
  const routes = Object.keys(WAYS).flatMap((way) =>
    ["udp", "tcp"].map((protocol) => [`${way} ${protocol.toUpperCase()}`, relay[way][protocol]]),
  );
  // A session that matches one route is taken to be right, and not explained for the others.
  const used = routes.map(([, { session }]) => session);
  const mismatches = routes.flatMap(([name, { session, mismatches }]) =>
    Object.entries(session ? {} : mismatches)
      .filter(([id]) => !used.includes(id))
      .map(([id, reason]) => `The ${name} is not of session ${id}: ${reason}`),
  );
  const assumed = routes
    .filter(([, { unchecked }]) => unchecked.length)
    .map(
      ([name, { session, unchecked }]) =>
        `The ${name} matches session ${session}, with these unchecked: ${unchecked.join(", ")}`,
    );
  return [relay.failure, ...problemsOf(relay), ...assumed, ...mismatches].filter(Boolean);
}
