// The request editor: be the AF, and see the answer with whatever the simulator dropped from it.

import { drawAnswer, shortened } from "./answer.js";
import { controlToken, find, load, Refusal } from "./control.js";
import { curlLine } from "./curl.js";
import { button, card, el, notice, setText, sync } from "./dom.js";
import { draft, keepDraft } from "./draft.js";
import { bodyText, examples } from "./examples.js";
import { exchange, rootUrl } from "./exchange.js";
import { oneAtATime } from "./gestures.js";
import { prefilled } from "./prefill.js";
import { mediaTypeOf, routes } from "./routes.js";
import { UNITS } from "./units.js";

const METHODS = ["GET", "POST", "PATCH", "PUT", "DELETE"];
const [OWN, OPENED] = ["Your own", "From the Reference"];

export async function openInEditor(route) {
  Object.assign(draft, { example: OPENED, ...(await prefilled(route)) });
  keepDraft();
  location.hash = "#/requests";
}

export function requestsPage() {
  const example = el("select", {}, el("option", {}, OWN), el("option", { hidden: true }, OPENED));
  const method = el(
    "select",
    {},
    METHODS.map((each) => el("option", {}, each)),
  );
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const path = el("input", { required: true, ...plain });
  const body = el("textarea", { rows: 22, ...plain });
  const token = el("input", { type: "password", autocomplete: "off", pattern: "\\s*[!-~]*\\s*" });
  const inputs = { example, method, path, body, token };
  const [note, units] = [el("p", { class: "soft" }), el("p", { class: "soft" })];
  const [curl, answer] = [el("pre", { tabindex: 0 }), el("div")];
  const sendButton = el("button", { class: "primary" }, "Send");
  const stopButton = button("Stop waiting", () => waiting.abort());
  let waiting;
  const byTitle = new Map();
  let [known, session] = [[], null];
  if (draft.answer?.waiting)
    draft.answer = { problem: "The page was left before the answer came. The request may have taken effect." };

  function show() {
    for (const [name, input] of Object.entries(inputs)) {
      if (input.value !== draft[name]) input.value = draft[name];
    }
    setText(note, draft.note);
    const named = [...UNITS].filter(([name]) => draft.body.includes(`"${name}"`));
    setText(units, named.map(([name, unit]) => `${name} is in ${unit}.`).join(" "));
    const sent = asRequest(known);
    // A token stays off the screen.
    if (sent.headers.Authorization) sent.headers.Authorization = "Bearer TOKEN";
    setText(curl, curlLine(sent));
    sendButton.ariaDisabled = String(Boolean(draft.answer?.waiting));
    stopButton.hidden = !draft.answer?.waiting;
    const shown = [draft.answer, session?.id === draft.answer?.session ? session : null];
    sync(answer, [shown], () => "", (each) => drawAnswer(...each, edit));
  }

  function change(changes) {
    Object.assign(draft, changes);
    keepDraft();
    show();
  }

  function edit(changes) {
    if ("token" in changes) return change(changes);
    const own = { method: draft.method, path: draft.path, body: draft.body, ...changes };
    change({ ...own, own, example: OWN, note: "path" in changes ? "" : draft.note });
  }

  function choose(title) {
    if (!byTitle.has(title)) return change({ example: title, note: "", ...draft.own });
    const [, method, path, content] = byTitle.get(title);
    const id = draft.created[path.split("/{id}")[0]] ?? "{id}";
    change({ example: title, note: "", method, path: path.replace("{id}", id), body: bodyText(content) });
  }

  const send = oneAtATime(async () => {
    const request = asRequest(known);
    change({ answer: { waiting: true } });
    waiting = new AbortController();
    const received = await answerTo(request, waiting.signal);
    session = await sessionOf(received).catch(() => null);
    change({ answer: received });
    answer.scrollIntoView({ block: "nearest" });
  });

  async function refresh() {
    if (!known.length) {
      const [{ uri }, described] = await Promise.all([load("console/sample-af"), routes()]);
      known = described;
      for (const [label, list] of Object.entries(examples(uri))) {
        for (const each of list) byTitle.set(each[0], each);
        example.append(el("optgroup", { label }, list.map(([title]) => el("option", {}, title))));
      }
      if (!draft.example) choose([...byTitle.keys()][0]);
    }
    const asked = draft.answer;
    const found = await sessionOf(asked);
    if (asked === draft.answer) session = found;
    show();
  }

  for (const [name, input] of Object.entries(inputs)) {
    input.addEventListener("input", () =>
      name === "example" ? choose(input.value) : edit({ [name]: input.value }),
    );
  }
  const label = (text, input) => el("label", {}, el("span", {}, text), input);
  const form = el(
    "form",
    { class: "request-form", onsubmit: send },
    label("Example", example),
    el("div", { class: "target" }, label("Method", method), label("Path", path)),
    note,
    label("Body", body),
    units,
    el("div", { class: "toolbar" }, label("Access token, if one is demanded", token), sendButton),
  );
  const copy = () =>
    navigator.clipboard.writeText(curl.textContent).then(
      () => notice("Copied."),
      () => notice("The browser did not allow it. Select the text and copy it.", "bad"),
    );
  const asCurl = card("The same with curl", curl, navigator.clipboard && button("Copy", copy));
  const results = el("div", { class: "stack" }, card("Answer", answer, stopButton), asCurl);
  return {
    node: el("div", { class: "columns even" }, card("Request", form), results),
    refresh,
    // The draft needs no simulator.
    enter: show,
  };
}

function asRequest(known) {
  const path = `/${draft.path.trim().replace(rootUrl(), "").replace(/^\/+/, "")}`;
  const body = draft.method === "GET" ? "" : draft.body.trim();
  const token = tokenFor(path);
  const headers = {};
  if (body) headers["Content-Type"] = mediaTypeOf(known, draft.method, path);
  if (token) headers.Authorization = `Bearer ${token}`;
  return { method: draft.method, path, url: rootUrl(path), headers, body };
}

function tokenFor(path) {
  if (path.startsWith("/sim/")) return controlToken();
  return path.startsWith("/oauth2/") ? null : draft.token.trim();
}

async function answerTo(request, signal) {
  const [variable] = request.path.match(/{\w+}/) ?? [];
  if (variable)
    return { problem: `Fill in ${variable} in the path, or first send the example that creates it.` };
  try {
    const answer = await exchange(request, signal);
    if (answer.status === 201 && answer.headers.Location)
      draft.created[request.path.split("?")[0]] = answer.headers.Location.split("/").pop();
    return { ...answer, text: shortened(answer.text), request: `${request.method} ${request.path}` };
  } catch (error) {
    const why = error instanceof Refusal ? error.message : "the simulator does not answer.";
    return { problem: `Nothing was sent: ${why}` };
  }
}

// A request that was refused has made no session, though the journal has an id for it.
async function sessionOf(answer) {
  if (!answer?.session) return null;
  const found = await find(`/sessions/${answer.session}`);
  if (!found && !(answer.status && answer.status < 300)) return null;
  return { id: answer.session, state: found?.state ?? "deleted", termCause: found?.termCause };
}
