// A request as a command line for a POSIX shell.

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
