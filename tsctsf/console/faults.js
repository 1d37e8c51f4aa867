// The armed faults, and a form for a new one. Its fields come from /openapi.json.

import { act, control, description } from "./control.js";
import { button, card, el, row, sync, table } from "./dom.js";
import { oneAtATime } from "./gestures.js";
import { asText, parseNumber } from "./json.js";
import { UNITS } from "./units.js";

const SHARED = ["afId", "ue"];

export function faultsPage() {
  let kinds;
  const body = el("tbody");
  const armed = table(["Fault", "Details", ""], body);
  const none = el("p", { class: "soft" }, "No fault is armed, so the core behaves.");
  const fields = el("div", { class: "fields" });
  const type = el("select", { onchange: showFields });
  const inputs = () => [...fields.querySelectorAll("[name]")];
  // By type. Whom a fault strikes is the same question for every type, so that answer is shared.
  const typed = new Map();
  const keyOf = (name) => (SHARED.includes(name) ? name : `${type.value} ${name}`);
  fields.addEventListener("input", ({ target }) => typed.set(keyOf(target.name), target.value));

  function showFields() {
    fields.replaceChildren(...fieldsOf(kinds.get(type.value)));
    for (const input of inputs()) input.value = typed.get(keyOf(input.name)) ?? "";
  }

  const arm = oneAtATime(() => {
    const values = inputs()
      .filter((input) => input.value !== "")
      .map(({ name, value, dataset }) => [name, dataset.numeric ? parseNumber(value) : value]);
    return control("POST", "/faults", { type: type.value, ...Object.fromEntries(values) });
  });

  async function refresh({ faults }) {
    [armed.hidden, none.hidden] = [!faults.length, faults.length > 0];
    sync(body, faults, (fault) => fault.id, drawRow);
    if (kinds) return;
    kinds = await faultSchemas();
    type.append(...[...kinds.keys()].map((name) => el("option", {}, name)));
    showFields();
  }

  const form = el(
    "form",
    { onsubmit: arm },
    el("label", {}, "type", type),
    fields,
    el("p", { class: "soft" }, "What is left empty does not restrict the fault."),
    el("button", { class: "primary" }, "Add the fault"),
  );
  const node = el(
    "div",
    { class: "columns faults" },
    card("Armed faults", armed, none),
    card("New fault", form),
  );
  return { node, refresh };
}

async function faultSchemas() {
  const { paths, components } = await description();
  const { mapping } =
    paths["/sim/v1/faults"].post.requestBody.content["application/json"].schema.discriminator;
  return new Map(
    Object.entries(mapping).map(([name, path]) => [
      name,
      components.schemas[path.split("/").pop()],
    ]),
  );
}

function fieldsOf({ properties, required }) {
  const names = Object.keys(properties).filter((name) => !["id", "type"].includes(name));
  names.sort((a, b) => required.includes(b) - required.includes(a));
  return names.map((name) => {
    const schema = properties[name].anyOf?.find((each) => each.type !== "null") ?? properties[name];
    const numeric =
      ["integer", "number"].includes(schema.type) || typeof schema.enum?.[0] === "number";
    const common = { name, required: required.includes(name), "data-numeric": numeric && "yes" };
    const usual = properties[name].default;
    const input = schema.enum
      ? el(
          "select",
          common,
          el("option", { value: "" }, usual ?? "any"),
          schema.enum.map((each) => each !== usual && el("option", {}, each)),
        )
      : el("input", {
          ...common,
          type: numeric ? "number" : "text",
          step: "any",
          placeholder: usual,
        });
    return el("label", {}, UNITS.has(name) ? `${name} (${UNITS.get(name)})` : name, input);
  });
}

function drawRow({ id, type, ...details }) {
  const said = Object.entries(details).map(([key, value]) =>
    el("span", { class: "need" }, `${key} ${asText(value)}`),
  );
  const words = type.split(/(?=[A-Z])/).map((word) => [word, el("wbr")]);
  return row([words, said, button("Remove", () => act(() => control("DELETE", `/faults/${id}`)))]);
}
