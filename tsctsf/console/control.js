// Calls to the simulator.

import { dismissError, notice } from "./dom.js";

const TOKEN = "tsctsf control token";
const TIMEOUT_MS = 10_000;

export class Refusal extends Error {
  constructor(status, problem) {
    super(problem?.detail ?? `The simulator answered ${status}.`);
    this.status = status;
  }
}

export async function request(method, url, body, headers = {}) {
  const response = await fetch(url, {
    method,
    body: body && JSON.stringify(body),
    headers: { "Content-Type": "application/json", ...headers },
    cache: "no-store",
    // A change may rightly take long: an advance waits for its deliveries.
    signal: method === "GET" ? AbortSignal.timeout(TIMEOUT_MS) : null,
  });
  const data = response.status === 204 ? null : await response.json();
  if (!response.ok) throw new Refusal(response.status, data);
  return { data, location: response.headers.get("Location") };
}

export const controlToken = () => sessionStorage.getItem(TOKEN);

export async function control(method, path, body) {
  for (;;) {
    const token = controlToken();
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    try {
      return (await request(method, `sim/v1${path}`, body, headers)).data;
    } catch (error) {
      if (error.status !== 401) throw error;
      if (token === controlToken()) await askForToken(token !== null);
    }
  }
}

export function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== "" && value != null);
  return control("GET", given.length ? `${path}?${new URLSearchParams(given)}` : path);
}

// Like `get`, with null for what is not there.
export const find = (path) =>
  get(path).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

let described;

// The simulator's own description, which holds every list of causes and kinds.
export async function description() {
  described ??= (await request("GET", "openapi.json")).data;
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
