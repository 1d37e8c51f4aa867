// Shows the page that the address names, and refreshes it whenever the journal has grown.

import { act, changes, control, get, getAll, journalRange, Refusal } from "./control.js";
import { button, dismissError, notice, setText } from "./dom.js";
import { downloadReport } from "./download.js";
import { faultsPage } from "./faults.js";
import { findingsPage } from "./findings.js";
import { ignoreRepeats, oneAtATime } from "./gestures.js";
import { networkPage } from "./network.js";
import { referencePage } from "./reference.js";
import { requestsPage } from "./requests.js";
import { sessionPage } from "./session.js";
import { sessionsPage } from "./sessions.js";
import { trafficPage } from "./traffic.js";

const PAGES = {
  sessions: sessionsPage,
  requests: requestsPage,
  network: networkPage,
  traffic: trafficPage,
  faults: faultsPage,
  findings: findingsPage,
  reference: referencePage,
};
const ADVANCES = { "1 s": 1, "10 s": 10, "1 min": 60, "1 h": 3600 };

// Polling, not the stream, keeps a watcher's cost small during a load test, and leaves the
// browser's six connections free for other tabs. Two slow refreshes in a row earn a longer pause.
const PAUSE_MS = 250;
const PAUSE_PER_REFRESH_MS = 5;
const LONGEST_PAUSE_MS = 3000;
const RETRY_MS = 1000;

const byId = (id) => document.getElementById(id);

// A page is made once, so that what was typed or chosen on it outlasts a look at another.
const pages = {};
let page;
let stale = true;
let wake = () => {};

function refreshSoon() {
  stale = true;
  wake();
}

function route() {
  const [, given, id] = location.hash.split("/");
  const name = Object.hasOwn(PAGES, given) ? given : "sessions";
  const isSession = name === "sessions" && id;
  page = isSession ? sessionPage(id, refreshSoon) : (pages[name] ??= PAGES[name](refreshSoon));
  // Until the simulator has answered, what a page holds is out of date or mere assumption. A page
  // with `enter` shows itself without it.
  byId("page").classList.toggle("unread", !page.enter);
  page.enter?.();
  byId("page").replaceChildren(page.node);
  dismissError();
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  }
  refreshSoon();
}

function showLink(text, tone) {
  setText(byId("link"), text);
  byId("link").className = `link ${tone}`;
  document.body.classList.toggle("offline", tone === "bad");
}

async function refresh(clock, journal) {
  const [faults, findings, conduct] = await Promise.all(
    ["/faults", "/findings", "/conduct"].map((path) => getAll(path)),
  );
  setText(byId("fault-count"), String(faults.length || ""));
  setText(byId("finding-count"), String(findings.length + conduct.length || ""));
  const [focused, refreshed] = [document.activeElement, page];
  await refreshed.refresh({ clock, journal, faults, findings, conduct });
  if (refreshed === page) byId("page").classList.remove("unread");
  // The control in use may have gone with what it acted on.
  const lostFocus = [focused, document.body].includes(document.activeElement);
  if (lostFocus && !focused.checkVisibility()) byId("page").focus({ preventScroll: true });
}

async function follow() {
  let seen = null;
  let lost = false;
  let costs = [0, 0];
  for (;;) {
    const started = performance.now();
    let pause = RETRY_MS;
    try {
      const journal = await journalRange();
      const clock = await get("/clock");
      if (seen && journal.run !== seen.run) {
        notice("Reconnected. The simulator was restarted, so its journal and faults start anew.");
      } else if (lost && seen) {
        notice("Reconnected.");
      }
      stale ||= lost || journal.last !== seen?.last || journal.run !== seen?.run;
      [seen, lost] = [journal, false];
      setText(byId("now"), clock.now.slice(0, 19).replace("T", " "));
      byId("advance").hidden = clock.mode !== "manual";
      if (stale) {
        stale = false;
        await refresh(clock, journal);
      } else {
        await page.tick?.(clock);
      }
      showLink("Live", "good");
      costs = [costs[1], performance.now() - started];
      const earned = Math.min(...costs) * PAUSE_PER_REFRESH_MS;
      pause = Math.min(Math.max(PAUSE_MS, earned), LONGEST_PAUSE_MS);
    } catch (error) {
      lost = true;
      console.warn(error);
      showLink(error instanceof Refusal ? error.message : "Connection lost; retrying", "bad");
    }
    if (lost || !stale) {
      await new Promise((resolve) => {
        wake = resolve;
        if (!document.hidden) setTimeout(resolve, pause);
      });
    }
  }
}

byId("advance").append(
  ...Object.entries(ADVANCES).map(([label, seconds]) =>
    button(`+${label}`, () => act(() => control("POST", "/clock/advance", { seconds })), {
      "data-repeats": true,
    }),
  ),
);
byId("report").addEventListener("click", oneAtATime(downloadReport));
ignoreRepeats();
changes.addEventListener("change", refreshSoon);
document.addEventListener("visibilitychange", refreshSoon);
addEventListener("hashchange", () => {
  route();
  byId("page").focus({ preventScroll: true });
  scrollTo(0, 0);
});
route();
follow();
