// The request editor: be the AF, and see the answer with whatever the simulator dropped from it.

import { act, controlToken, get, request } from "./control.js";
import { curlLine, layOut } from "./curl.js";
import { button, card, el, setText } from "./dom.js";
import { examples } from "./examples.js";
import { UNITS } from "./units.js";
import { withShortIds } from "./words.js";

const METHODS = ["GET", "POST", "PATCH", "PUT", "DELETE"];
const LONGEST_SHOWN = 200_000;

// Kept across visits, so that a look at a session loses nothing.
const draft = { example: "", method: "POST", path: "", body: "", token: "" };
const lastCreated = new Map();
let lastAnswer = null;

export function openInEditor(method, path, hasBody) {
  Object.assign(draft, { example: "", method, path, body: hasBody ? "{}" : "" });
  lastAnswer = null;
  location.hash = "#/requests";
}

export function requestsPage() {
  const example = el("select", {}, el("option", { value: "" }, "Your own"));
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
  const [units, curl, answer] = [el("p", { class: "soft" }), el("pre", { tabindex: 0 }), el("div")];
  const sendButton = el("button", { class: "primary" }, "Send");
  const byTitle = new Map();

  function show() {
    for (const [name, input] of Object.entries(inputs)) {
      if (input.value !== draft[name]) input.value = draft[name];
    }
    const named = [...UNITS].filter(([name]) => draft.body.includes(`"${name}"`));
    setText(units, named.map(([name, unit]) => `${name} is in ${unit}.`).join(" "));
    const sent = asRequest();
    // A token stays off the screen.
    if (sent.headers.Authorization) sent.headers.Authorization = "Bearer TOKEN";
    setText(curl, curlLine(sent));
  }

  function choose(title) {
    const [, method, path, content] = byTitle.get(title) ?? [];
    if (!method) return;
    const id = lastCreated.get(path.split("/{id}")[0]) ?? "{id}";
    const text = content ? layOut(JSON.parse(JSON.stringify(content))) : "";
    Object.assign(draft, { example: title, method, path: path.replace("{id}", id), body: text });
  }

  async function send(event) {
    event.preventDefault();
    sendButton.disabled = true;
    answer.replaceChildren(el("p", { class: "soft" }, "Waiting for the answer"));
    lastAnswer = null;
    await act(async () => (lastAnswer = await exchange(asRequest())));
    sendButton.disabled = false;
    answer.replaceChildren(drawAnswer(lastAnswer));
    answer.scrollIntoView({ block: "nearest" });
  }

  for (const [name, input] of Object.entries(inputs)) {
    input.addEventListener("input", () => {
      draft[name] = input.value;
      if (name === "example") choose(input.value);
      show();
    });
  }
  act(async () => {
    const { data } = await request("GET", "console/sample-af");
    for (const [label, list] of Object.entries(examples(data.uri))) {
      for (const each of list) byTitle.set(each[0], each);
      example.append(
        el(
          "optgroup",
          { label },
          list.map(([title]) => el("option", {}, title)),
        ),
      );
    }
    if (!draft.path) choose([...byTitle.keys()][0]);
    show();
  });
  answer.append(drawAnswer(lastAnswer));

  const label = (text, input) => el("label", {}, el("span", {}, text), input);
  const form = el(
    "form",
    { class: "request-form", onsubmit: send },
    label("Example", example),
    el("div", { class: "target" }, label("Method", method), label("Path", path)),
    label("Body", body),
    units,
    el("div", { class: "toolbar" }, label("Access token, if one is demanded", token), sendButton),
  );
  const copy = () => act(() => navigator.clipboard.writeText(curl.textContent));
  const asCurl = card("The same with curl", curl, navigator.clipboard && button("Copy", copy));
  const results = el("div", { class: "stack" }, card("Answer", answer), asCurl);
  return {
    node: el("div", { class: "columns even" }, card("Request", form), results),
    refresh() {},
  };
}

// The path is always taken below this simulator's root, so nothing is sent anywhere else.
function asRequest() {
  const root = new URL(".", location).href;
  const path = `/${draft.path.trim().replace(root, "").replace(/^\/+/, "")}`;
  const body = draft.method === "GET" ? "" : draft.body.trim();
  const token = draft.token.trim() || (path.startsWith("/sim/") && controlToken());
  const headers = {};
  if (body)
    headers["Content-Type"] = `application/${draft.method === "PATCH" ? "merge-patch+" : ""}json`;
  if (token) headers.Authorization = `Bearer ${token}`;
  return { method: draft.method, path, url: new URL(`.${path}`, root).href, headers, body };
}

async function exchange({ method, path, url, headers, body }) {
  const variable = path.match(/{\w+}/);
  if (variable)
    return {
      problem: `Fill in ${variable[0]} in the path, or first send the example that creates it.`,
    };
  const { last } = await get("/journal", { since: Number.MAX_SAFE_INTEGER });
  const response = await fetch(url, { method, headers, body: body || null, cache: "no-store" });
  const endless = response.headers.get("Content-Type")?.includes("event-stream");
  const text = endless
    ? (response.body.cancel(), "A stream: follow it with curl.")
    : await response.text();
  const created = response.headers.get("Location");
  if (response.status === 201 && created) lastCreated.set(path, created.split("/").pop());
  const { items } = await get("/journal", { since: last, limit: 1000 });
  return { status: response.status, created, text, ...ownEntries(items, method, new URL(url)) };
}

// Other AFs may have been calling meanwhile.
function ownEntries(entries, method, url) {
  const isOurs = ({ kind, details }) =>
    kind === "request" &&
    details.method === method &&
    url.pathname.endsWith(details.target.split("?")[0]);
  const asked = entries.find(isOurs);
  if (!asked) return { remarks: [] };
  const own = entries.filter((each) => each.session === asked.session && each.afId === asked.afId);
  const remarks = own.filter((each) => each.kind === "finding" || each.details?.ignored);
  return { session: asked.session, remarks };
}

function drawAnswer(answer) {
  if (!answer)
    return el("p", { class: "soft" }, "Choose an example, change it as you like, and send it.");
  if (answer.problem) return el("p", { class: "error", role: "alert" }, answer.problem);
  const { status, created, text, session, remarks } = answer;
  const link =
    session && status < 300 && el("a", { href: `#/sessions/${session}` }, "Follow this session");
  return el(
    "div",
    { class: "answer", role: "status" },
    el(
      "p",
      {},
      el("span", { class: `badge ${status < 300 ? "passed" : "failed"}` }, String(status)),
      " ",
      link || null,
    ),
    created && el("p", { class: "soft" }, "Location: ", el("code", {}, created)),
    el("ul", { class: "findings" }, remarks.map(drawRemark)),
    text ? el("pre", { tabindex: 0 }, readable(text)) : null,
  );
}

const drawRemark = ({ summary, details }) =>
  el(
    "li",
    {},
    el("span", { class: "badge unchecked" }, details.id ?? "ignored"),
    ` ${withShortIds(summary)}`,
  );

function readable(text) {
  if (text.length > LONGEST_SHOWN) return `${text.slice(0, LONGEST_SHOWN)}\n(the rest is left out)`;
  try {
    return layOut(JSON.parse(text));
  } catch {
    return text;
  }
}
