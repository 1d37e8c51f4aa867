// The armed faults, and a form for a new one. Its fields come from /openapi.json.

import { act, control, description } from "./control.js";
import { button, card, el, row, sync, table } from "./dom.js";
import { UNITS } from "./units.js";

export function faultsPage() {
  let kinds;
  const body = el("tbody");
  const armed = table(["Fault", "Details", ""], body);
  const none = el("p", { class: "soft" }, "No fault is armed, so the core behaves.");
  const fields = el("div", { class: "fields" });
  const showFields = () => fields.replaceChildren(...fieldsOf(kinds.get(type.value)));
  const type = el("select", { onchange: showFields });

  function arm(event) {
    event.preventDefault();
    const given = [...fields.querySelectorAll("[name]")].filter((input) => input.value !== "");
    const values = given.map(({ name, value, dataset }) => [
      name,
      dataset.numeric ? Number(value) : value,
    ]);
    act(() => control("POST", "/faults", { type: type.value, ...Object.fromEntries(values) }));
  }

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
    { class: "columns" },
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
    el("span", { class: "need" }, `${key} ${value}`),
  );
  return row([type, said, button("Remove", () => act(() => control("DELETE", `/faults/${id}`)))]);
}
