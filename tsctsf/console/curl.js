// A request as a command line for a POSIX shell.

// What fits a line stays on one.
export function layOut(value, indent = "") {
  const flat = JSON.stringify(value);
  if (flat.length + indent.length <= 64 || typeof value !== "object") return flat;
  const members = Object.entries(value).map(([name, member]) => {
    const prefix = Array.isArray(value) ? "" : `${JSON.stringify(name)}: `;
    return `${indent}  ${prefix}${layOut(member, `${indent}  `)}`;
  });
  return `${flat[0]}\n${members.join(",\n")}\n${indent}${flat.at(-1)}`;
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlLine({ method, url, headers, body }) {
  const implied = method === (body ? "POST" : "GET");
  // Without -g, curl reads brackets and braces in a URL as a pattern.
  const flags = `-i${/[[{]/.test(url) ? " -g" : ""}${implied ? "" : ` -X ${method}`}`;
  const lines = [`curl ${flags} ${quoted(url)}`];
  for (const [name, value] of Object.entries(headers))
    lines.push(`-H ${quoted(`${name}: ${value}`)}`);
  // With -d, a body that begins with @ would name a file.
  if (body) lines.push(`${body.startsWith("@") ? "--data-raw" : "-d"} ${quoted(body)}`);
  return lines.join(" \\\n  ");
}
