// The relays: what each direction gets and why, and a live plot of the chosen one.

import { act, control, find, get } from "./control.js";
import { button, card, el, row, setText, sync, table } from "./dom.js";
import { drawTraffic, marksOf } from "./traffic-plot.js";

const WAYS = { downlink: "Downlink", uplink: "Uplink" };
const LEGEND = { good: "met", warn: "not guaranteed", bad: "failed or ended", neutral: "change" };
const ENTRIES_KEPT = 1000;

const pathOf = (name) => `/relays/${encodeURIComponent(name)}`;

export function trafficPage(refreshSoon) {
  let [chosen, way, entries, seen] = [null, null, [], null];
  const [list, counters, reasons, figure] = [el("tbody"), el("tbody"), el("ul"), el("div")];
  const title = el("span");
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
  const plot = el("div", { class: "plot" }, el("div", { class: "ways" }, ways), figure);
  plot.append(el("p", {}, legend));
  const details = el(
    "div",
    { class: "stack" },
    card(title, plot),
    card("Counters", table(["", ...Object.values(WAYS)], counters), reasons),
  );

  function choose(name, newWay = null) {
    [chosen, way] = [name, newWay];
    refreshSoon();
  }

  function drawRelay({ name, ue, port, to, current }) {
    const remove = () =>
      confirm(`Remove the relay ${name}?`) && act(() => control("DELETE", pathOf(name)));
    const open = button(name, () => choose(name), { class: "plain" });
    const said = [`UE ${ue}`, `port ${port}`, `to ${to}`].map((text) =>
      el("span", { class: "need" }, text),
    );
    return row([open, said, button("Remove", remove)], { class: current && "applies" });
  }

  // Packets leave no trace in the journal, so this page asks at every turn.
  async function update() {
    const { items } = await get("/relays", { limit: 1000 });
    const relay = items.find(({ name }) => name === chosen) ?? items[0];
    chosen = relay?.name;
    [relays.hidden, details.hidden, none.hidden] = [!relay, !relay, Boolean(relay)];
    const rows = items.map(({ name, ue, port, to }) => ({ name, ue, port, to }));
    const marked = rows.map((each) => ({ ...each, current: each.name === chosen }));
    sync(list, marked, (each) => each.name, drawRelay);
    if (!relay) return;
    setText(title, `Relay ${relay.name}`);
    sync(counters, countersOf(relay), ([label]) => label, row);
    sync(reasons, reasonsOf(relay), String, (text) => el("li", { class: "unmet" }, text));
    const shown = way ?? (relay.uplink.bytes > relay.downlink.bytes ? "uplink" : "downlink");
    for (const each of ways) each.ariaPressed = String(each.value === shown);
    const samples = (await find(`${pathOf(relay.name)}/history`))?.items;
    if (!samples?.length || !figure.clientWidth) return;
    await readJournal(samples[0].seq);
    if (figure.querySelector(".mark:hover")) return;
    const own = entries.filter(({ ue, kind }) => (ue ? ue === relay.ue : kind === "control"));
    const { udp, tcp } = relay[shown];
    const [marks, treatment] = [marksOf(own, samples), udp.session ? udp : tcp];
    const width = figure.clientWidth;
    figure.replaceChildren(drawTraffic({ samples, marks, way: shown, treatment, width }));
  }

  async function readJournal(oldest) {
    const since = Math.max(oldest, entries.at(-1)?.seq ?? 0);
    const page = await get("/journal", { since, limit: 1000 });
    entries = page.run === (seen ?? page.run) ? [...entries, ...page.items] : [];
    [entries, seen] = [entries.slice(-ENTRIES_KEPT), page.run];
  }

  const side = el("div", { class: "stack" }, card("Relays", relays, none), card("New relay", form()));
  return { node: el("div", { class: "columns" }, details, side), refresh() {}, tick: update };
}

function form() {
  const field = (name, label, placeholder, attributes = { required: true }) =>
    el("label", {}, label, el("input", { name, placeholder, ...attributes }));
  function add(event) {
    event.preventDefault();
    const { name, port, ...relay } = Object.fromEntries(
      [...new FormData(event.target)].map(([key, value]) => [key, value.trim()]),
    );
    act(() => control("PUT", pathOf(name), { ...relay, port: Number(port) }));
  }
  return el(
    "form",
    { onsubmit: add },
    el(
      "div",
      { class: "fields" },
      field("name", "Name", "camera"),
      field("ue", "UE", "10.45.0.2"),
      field("port", "Port to listen on", "any free one", { type: "number" }),
      field("to", "Target", "127.0.0.1:5201"),
    ),
    el("button", { class: "primary" }, "Add the relay"),
  );
}

function countersOf(relay) {
  const number = (value) => value.toLocaleString("en");
  const treated = ({ session, gbr, mbr }) =>
    [gbr ? `${gbr} guaranteed` : "best effort", mbr && `at most ${mbr}`, !session && "no session"]
      .filter(Boolean)
      .join(", ");
  const drops = ({ dropped, droppedBy }) => {
    const causes = Object.entries(droppedBy).map(([cause, count]) => `${cause} ${number(count)}`);
    return dropped ? `${number(dropped)} (${causes.join(", ")})` : "0";
  };
  const spread = ({ p50, p99 }) => (p50 == null ? "" : `${p50.toFixed(2)} / ${p99.toFixed(2)} ms`);
  return Object.entries({
    UDP: (way) => treated(way.udp),
    TCP: (way) => treated(way.tcp),
    Bytes: (way) => number(way.bytes),
    Packets: (way) => number(way.packets),
    Dropped: drops,
    "TCP held back": (way) => `${number(Math.round(way.heldBackMs))} ms`,
    Late: (way) => number(way.late),
    "Survival time exceeded": (way) => number(way.survivalTimeExceeded),
    "Delay, median / 99%": (way) => spread(way.delayMs),
    "The host's lateness": (way) => spread(way.hostLatenessMs),
  }).map(([label, read]) => [label, ...Object.keys(WAYS).map((way) => read(relay[way]))]);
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
  const problems = Object.entries(relay.problems).map(([text, count]) => `${text} (${count})`);
  return [relay.failure, ...problems, ...assumed, ...mismatches].filter(Boolean);
}
