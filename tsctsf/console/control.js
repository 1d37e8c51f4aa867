// Calls to the simulator.

import { dismissError, notice } from "./dom.js";
import { parseJson } from "./json.js";

const TOKEN = "tsctsf control token";
const TIMEOUT_MS = 10_000;

// What the user is told, when the simulator or the console will not do something.
export class Refusal extends Error {
  constructor(message, status = null) {
    super(message);
    this.status = status;
  }
}

async function send(method, url, { body, token, signal }) {
  const response = await fetch(url, {
    method,
    body: body && JSON.stringify(body),
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    cache: "no-store",
    // A change may rightly take long: an advance waits for its deliveries.
    signal: signal ?? (method === "GET" ? AbortSignal.timeout(TIMEOUT_MS) : null),
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  throw new Refusal(problem?.detail ?? `The simulator answered ${response.status}.`, response.status);
}

const dataOf = async (response) => (response.status === 204 ? null : parseJson(await response.text()));

// One of the files that are open to all.
export const load = async (url) => dataOf(await send("GET", url, {}));

export const controlToken = () => sessionStorage.getItem(TOKEN);

export async function fetchControl(method, path, options = {}) {
  for (;;) {
    const token = controlToken();
    try {
      return await send(method, `sim/v1${path}`, { ...options, token });
    } catch (error) {
      if (error.status !== 401) throw error;
      if (token === controlToken()) await askForToken(token !== null);
    }
  }
}

export const control = async (method, path, body, signal) =>
  dataOf(await fetchControl(method, path, { body, signal }));

export function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== "" && value != null);
  return control("GET", given.length ? `${path}?${new URLSearchParams(given)}` : path);
}

// The items of every page of a list.
export async function getAll(path, query = {}) {
  let page = await get(path, { ...query, limit: 1000 });
  const items = page.items;
  while (page.next) {
    page = await control("GET", path + new URL(page.next, location).search);
    items.push(...page.items);
  }
  return items;
}

// The journal's `run`, and its `first` and `last` entry's number.
export const journalRange = () => get("/journal", { since: Number.MAX_SAFE_INTEGER });

// Like `get`, with null for what is not there.
export const find = (path) =>
  get(path).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

let described;

// The simulator's own description, which holds every list of causes and kinds.
export async function description() {
  described ??= await load("openapi.json");
  return described;
}

export const schemas = async () => (await description()).components.schemas;

export const changes = new EventTarget();

// Does what the user asked for, and says why if it fails. Returns whether it worked.
export async function act(work) {
  try {
    dismissError();
    await work();
    return true;
  } catch (error) {
    if (!(error instanceof Refusal)) console.warn(error);
    notice(error instanceof Refusal ? error.message : "The simulator did not answer.", "bad");
    return false;
  } finally {
    changes.dispatchEvent(new Event("change"));
  }
}

let asking = null;

function askForToken(refused) {
  const dialog = document.getElementById("token-dialog");
  const form = dialog.querySelector("form");
  asking ??= new Promise((resolve) => {
    document.getElementById("token-refused").hidden = !refused;
    form.reset();
    form.onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(TOKEN, form.elements.token.value.trim());
      asking = null;
      dialog.close();
      resolve();
    };
    // Nothing works without it, so Escape does not dismiss it.
    dialog.onclose = () => asking && !dialog.open && dialog.showModal();
    dialog.showModal();
  });
  return asking;
}
