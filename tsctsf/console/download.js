// Saves the report as a file. A plain link could not send the control token.

import { fetchControl } from "./control.js";
import { el } from "./dom.js";

// The browser reads the file some time after the click.
const KEPT_MS = 60_000;

export async function downloadReport() {
  const response = await fetchControl("GET", "/report");
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: "tsctsf-report.html" }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}
