// Turns a route of the Reference into a request that is ready to send.

import { find, getAll, load } from "./control.js";
import { draft } from "./draft.js";
import { bodyText, examples } from "./examples.js";
import { bodiesByOperation } from "./route-bodies.js";
import { fitsTemplate } from "./routes.js";

// For a variable that is the caller's to choose, or that nothing in the simulator fills.
const USUAL = { scsAsId: "my-af", afId: "my-af", address: "10.45.0.2" };
const QUERIES = { "Eees_SessionWithQoS.list": "?eas-id=my-eas" };
const VARIABLE = /{(\w+)}/g;

export async function prefilled(route) {
  const { uri } = await load("console/sample-af");
  const { path, session, note = "" } = await withIds(route);
  const body = route.requestBody ? bodyText(bodyFor(route, session, uri)) : "";
  return { method: route.method, path: path + (QUERIES[route.operationId] ?? ""), body, note };
}

async function withIds({ path, method }) {
  const last = [...path.matchAll(VARIABLE)].at(-1);
  if (!last) return { path };
  const [head, tail] = [path.slice(0, last.index - 1), path.slice(last.index + last[0].length)];
  const withLast = (value) => `${head}/${encodeURIComponent(value)}${tail}`;
  const name = last[1];
  if (["scsAsId", "afId"].includes(name)) return { path: withLast(USUAL[name]) };
  if (head.startsWith("/sim/") && !head.endsWith("/sessions")) {
    // A PUT replaces, so it gets a name that is likely to be free.
    const listed = method === "PUT" ? null : await find(head.replace("/sim/v1", "")).catch(() => null);
    const value = listed?.items.at(-1)?.[name] ?? USUAL[name] ?? (name === "name" && "mine");
    return value ? { path: withLast(value) } : unfilled(path);
  }
  if (name === "name") return { path: withLast("QOS_E") };

  const template = `${head}/${last[0]}`;
  const pathOf = (session) =>
    head.startsWith("/sim/") ? `${head}/${session.id}` : endOf(session.location, template);
  const fitting = (await getAll("/sessions")).filter((each) => fitsTemplate(pathOf(each), template));
  const own = Object.values(draft.created);
  const session = fitting.findLast((each) => own.includes(each.id)) ?? fitting.at(-1);
  if (!session) return unfilled(path);
  const whose = own.includes(session.id) ? "that you created" : `of the AF ${session.afId}`;
  const note = `The id is of the latest session ${whose}, for ${session.ue}.`;
  return { path: pathOf(session) + tail, session, note };
}

const unfilled = (path) => ({
  path: path.replaceAll(VARIABLE, (variable, name) => USUAL[name] ?? variable),
  note: "There is nothing of this kind yet. Create one first, and open this route again.",
});

// As many segments as the template has, since a proxy may have put others before them.
const endOf = (url, template) => `/${url.split("/").slice(1 - template.split("/").length).join("/")}`;

function bodyFor({ operationId, method, path, requestBody }, session, callback) {
  const bodies = bodiesByOperation(callback, session);
  if (operationId in bodies) return bodies[operationId];
  const exampleOf = (method, template) =>
    Object.values(examples(callback))
      .flat()
      .find((each) => each[1] === method && fitsTemplate(each[2], template))?.[3];
  // A PUT may not change whom a resource is about, so it starts from the resource as it is.
  if (operationId.endsWith(".updateWhole"))
    return session?.resource ?? exampleOf("POST", path.slice(0, path.lastIndexOf("/")));
  return exampleOf(method, path) ?? (requestBody.required ? {} : undefined);
}
