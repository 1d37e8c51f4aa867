// The simulator's routes, as /openapi.json describes them.

import { description } from "./control.js";

export async function routes() {
  const { paths } = await description();
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, route]) => ({ ...route, path, method: method.toUpperCase() })),
  );
}

// Whether a path, which may have a query, is one of those that a template stands for.
export function fitsTemplate(path, template) {
  const [given, wanted] = [path.split("?")[0].split("/"), template.split("/")];
  const fits = (part, index) => part.startsWith("{") || part === given[index];
  return given.length === wanted.length && wanted.every(fits);
}

export function mediaTypeOf(known, method, path) {
  const route = known.find((each) => each.method === method && fitsTemplate(path, each.path));
  const [described] = Object.keys(route?.requestBody?.content ?? {});
  return described ?? `application/${method === "PATCH" ? "merge-patch+" : ""}json`;
}
