// Every route and attribute, drawn from the simulator's own /openapi.json.

import { DECLARED } from "./apis.js";
import { schemas } from "./control.js";
import { button, card, el } from "./dom.js";
import { oneAtATime } from "./gestures.js";
import { openInEditor } from "./requests.js";
import { routes } from "./routes.js";
import { UNITS } from "./units.js";

export function referencePage() {
  let [operations, resolve] = [null, null];
  const groups = el("div", { class: "stack" });
  const search = el("input", {
    type: "search",
    placeholder: "Find an API, a route or an attribute",
    "aria-label": "Find",
    oninput: draw,
  });

  function draw() {
    if (!operations) return;
    const terms = search.value.toLowerCase().split(/\s+/);
    const having = (key) => operations.filter((each) => terms.every((term) => each[key].includes(term)));
    // Routes that are named so come before those that only have such an attribute.
    const matching = new Set([...having("named"), ...having("words")]);
    const cards = [...Map.groupBy(matching, (each) => each.api)].map(([api, list]) =>
      card(
        api,
        list.map((each) => drawOperation(each, resolve)),
      ),
    );
    groups.replaceChildren(...(cards.length ? cards : [card("Nothing matches")]));
  }

  async function refresh() {
    if (operations) return;
    const all = await schemas();
    resolve = (schema) => {
      const named = schema.$ref && all[schema.$ref.split("/").pop()];
      return named ? { ...named, ...schema } : schema;
    };
    operations = (await routes()).map((route) => searchable(route, resolve));
    draw();
  }

  const source = el("a", { href: "openapi.json", class: "pager" }, "openapi.json");
  const toolbar = el("div", { class: "toolbar" }, search, source);
  return { node: el("div", { class: "stack reference" }, toolbar, groups), refresh, enter() {} };
}

function searchable(route, resolve) {
  const { method, path, summary, operationId, tags: [tag], parameters, requestBody, responses } = route;
  // An earlier version of an API has the title of the present one, with a suffix.
  const declared = Object.values(DECLARED);
  const { label } =
    declared.find(({ title }) => tag === title) ?? declared.find(({ title }) => tag.startsWith(title)) ?? {};
  const api = label && label !== tag ? `${label}: ${tag}` : tag;
  const named = [api, method, path, summary, operationId].join(" ").toLowerCase();
  const seen = new Set();
  // Every route has the same errors, so their attributes would find them all.
  const { default: _, ...successes } = responses;
  const names = [requestBody, ...Object.values(successes)].flatMap((each) => namesIn(bodyOf(each), resolve, seen));
  const words = [named, ...parameters.map((each) => each.name), ...names].join(" ").toLowerCase();
  return { ...route, api, named, words };
}

const bodyOf = (message) => Object.values(message?.content ?? {})[0]?.schema;

// What a schema may be, apart from null.
const choicesOf = (schema, resolve) =>
  (resolve(schema).anyOf ?? [schema]).map(resolve).filter((each) => each.type !== "null");

// The objects that stand in a schema, also as the items of a list or the values of a map.
const objectsIn = (schema, resolve) =>
  choicesOf(schema, resolve).flatMap((each) => {
    if (each.properties) return [each];
    const inner = each.items ?? each.additionalProperties;
    return inner && inner !== true ? objectsIn(inner, resolve) : [];
  });

function namesIn(schema, resolve, seen) {
  return (schema ? objectsIn(schema, resolve) : []).flatMap(({ properties }) => {
    if (seen.has(properties)) return [];
    seen.add(properties);
    return Object.entries(properties).flatMap(([name, inner]) => [
      name,
      ...choicesOf(inner, resolve).flatMap((each) => each.enum ?? []),
      ...namesIn(inner, resolve, seen),
    ]);
  });
}

// Its content is drawn when it is first opened, since the schemas nest deeply.
function unfolding(summary, content) {
  const node = el("details", {}, el("summary", {}, summary));
  node.addEventListener("toggle", () => node.append(el("div", {}, content())), { once: true });
  return node;
}

function drawOperation(route, resolve) {
  const { method, path, summary, parameters, requestBody, responses } = route;
  const title = [
    el("span", { class: "badge" }, method),
    " ",
    el("code", {}, path),
    " ",
    el("span", { class: "soft" }, summary),
  ];
  const part = (heading, schema) => [
    el("h3", {}, heading, schema && el("span", { class: "soft" }, ` ${typeOf(schema, resolve)}`)),
    schema && drawAttributes(schema, resolve),
  ];
  const query = parameters
    .filter((each) => each.in === "query")
    .map((each) => [each.name, each.schema]);
  const { default: error, ...successes } = responses;
  return unfolding(title, () => [
    button("Open in the editor", oneAtATime(() => openInEditor(route))),
    query.length > 0 && part("Query", { properties: Object.fromEntries(query) }),
    requestBody && part(`Body, as ${Object.keys(requestBody.content)[0]}`, bodyOf(requestBody)),
    Object.entries(successes).map(([status, answer]) =>
      unfolding(`Answer ${status} ${answer.description}`, () =>
        part("Body", bodyOf(answer) ?? { type: "none" }),
      ),
    ),
    unfolding("An error", () => part("Body", bodyOf(error))),
  ]);
}

function drawAttributes(schema, resolve) {
  const objects = objectsIn(schema, resolve);
  return objects.map(({ title, properties, required = [] }) => {
    const list = () =>
      el(
        "ul",
        {},
        Object.entries(properties).map(([name, inner]) =>
          el("li", {}, drawAttribute(name, inner, required.includes(name), resolve)),
        ),
      );
    return objects.length > 1 ? unfolding(title, list) : list();
  });
}

function drawAttribute(name, schema, isRequired, resolve) {
  const facts = [typeOf(schema, resolve), UNITS.has(name) && `in ${UNITS.get(name)}`];
  if (schema.default != null) facts.push(`${JSON.stringify(schema.default)} by default`);
  const line = [
    el("code", {}, name),
    isRequired && el("strong", {}, " required"),
    el("span", { class: "soft" }, ` ${facts.filter(Boolean).join(", ")}`),
  ];
  const nests = objectsIn(schema, resolve).length > 0;
  return nests ? unfolding(line, () => drawAttributes(schema, resolve)) : line;
}

function typeOf(schema, resolve) {
  const words = choicesOf(schema, resolve).map((each) => {
    if (each.enum) return each.enum.join(" | ");
    if (each.items) return `list of ${typeOf(each.items, resolve)}`;
    if (each.properties) return "object";
    const least = each.minimum != null ? ` from ${each.minimum}` : "";
    const most = each.maximum < 2 ** 31 - 1 ? ` up to ${each.maximum}` : "";
    if (each.description) return `${each.type}: ${each.description}`;
    const hint = each.examples?.join(" | ");
    return `${each.type ?? "anything"}${least}${most}${hint ? `: ${hint}` : ""}`;
  });
  return [...new Set(words)].join(" or ");
}
