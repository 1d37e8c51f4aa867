// Sends one request as an AF would, exactly once, and finds out what became of it.

import { get, journalRange } from "./control.js";
import { ownEntries } from "./own-entries.js";

const SHOWN_HEADERS = ["Location", "Retry-After", "WWW-Authenticate", "Allow", "Accept-Patch"];

// The path is always taken below this simulator's root, so nothing is sent anywhere else.
export const rootUrl = (path = "/") => new URL(`.${path}`, location).href;

// The answer's `status` is null if none came.
export async function exchange(request, signal) {
  const { last } = await journalRange();
  const received = await fetchOnce(request, signal);
  // The answer is worth showing even if the simulator has stopped since.
  const entries = await entriesSince(last).catch(() => []);
  const { asked, answered, ...more } = ownEntries(entries, request, received);
  const answer = { ...received, session: asked?.session, summary: answered?.summary, ...more };
  // A browser keeps a redirect's status and Location from a page, but the journal has both.
  if (received.isRedirect && answered) {
    answer.status = answered.details.status;
    answer.headers = { Location: answered.summary.slice(answered.summary.indexOf(", ") + 2) };
  }
  return answer;
}

// Up to the present one, so that a load test beside it does not keep this going.
async function entriesSince(since) {
  let { items, last, next } = await get("/journal", { since, limit: 1000 });
  const entries = items;
  while (next && entries.at(-1).seq < last) {
    ({ items, next } = await get("/journal", { since: entries.at(-1).seq, limit: 1000 }));
    entries.push(...items);
  }
  return entries;
}

async function fetchOnce({ method, url, headers, body }, signal) {
  const credentials = await onANewConnection();
  const options = { method, headers, body: body || null, credentials, signal, cache: "no-store" };
  try {
    const response = await fetch(url, { ...options, redirect: "manual" });
    const shown = SHOWN_HEADERS.map((name) => [name, response.headers.get(name)]);
    return {
      status: response.status || null,
      isRedirect: response.type === "opaqueredirect",
      headers: Object.fromEntries(shown.filter(([, value]) => value !== null)),
      text: await textOf(response),
    };
  } catch {
    return { status: null, headers: {}, text: "" };
  }
}

// A browser silently repeats a request whose connection breaks, if it had used that connection
// before. Requests without credentials have connections of their own, so closing the one that is
// left there makes the next a new one. Returns the mode of credentials to send with.
async function onANewConnection() {
  const closed = await fetch("console/hang-up", { credentials: "omit" }).catch(() => null);
  // A proxy with a login, or mutual TLS, lets nothing pass without credentials.
  return closed?.status === 204 ? "omit" : "same-origin";
}

function textOf(response) {
  if (!response.headers.get("Content-Type")?.includes("event-stream")) return response.text();
  response.body.cancel();
  return "A stream: follow it with curl.";
}
