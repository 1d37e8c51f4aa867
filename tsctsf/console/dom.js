// Builds elements. Strings only ever become text nodes or attribute values, never markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const el = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, label);

export const card = (title, ...children) =>
  el("section", { class: "card" }, el("h2", {}, title), children);

export function table(headings, body) {
  const head = el(
    "tr",
    {},
    headings.map((text) => el("th", { scope: "col" }, text)),
  );
  return el("table", {}, el("thead", {}, head), body);
}

export const row = (cells, attributes = {}) =>
  el(
    "tr",
    attributes,
    cells.map((cell) => el("td", {}, cell)),
  );

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const FOCUSABLE = "a, button, summary";
const drawn = new WeakMap();

// Draws one child per item. Unchanged ones stay, so that focus and open details survive.
export function sync(parent, items, keyOf, draw) {
  const before = new Map([...parent.children].map((node) => [drawn.get(node)?.key, node]));
  let regainFocus;
  const wanted = items.map((item) => {
    const key = keyOf(item);
    const [old, content] = [before.get(key), JSON.stringify(item)];
    if (old && drawn.get(old).content === content) return old;
    const node = draw(item);
    drawn.set(node, { key, content });
    const index = [...(old?.querySelectorAll(FOCUSABLE) ?? [])].indexOf(document.activeElement);
    if (index >= 0) regainFocus = node.querySelectorAll(FOCUSABLE)[index];
    return node;
  });
  const kept = new Set(wanted);
  for (const node of [...parent.children]) if (!kept.has(node)) node.remove();
  let place = parent.firstElementChild;
  for (const node of wanted) {
    if (node === place) place = place.nextElementSibling;
    else parent.insertBefore(node, place);
  }
  regainFocus?.focus({ preventScroll: true });
}

const NOTICE_MS = 9000;

export function notice(text, tone = "") {
  const node = el("p", { class: `notice ${tone}` }, text);
  document.getElementById("notices").replaceChildren(node);
  setTimeout(() => node.remove(), NOTICE_MS);
}

export const dismissError = () => document.querySelector(".notice.bad")?.remove();
