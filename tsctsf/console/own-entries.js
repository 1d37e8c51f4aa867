// Picks the journal's entries about one request from among those of other AFs.

import { parseJson } from "./json.js";

const isRemark = ({ kind, details }) => ["finding", "fault"].includes(kind) || details?.ignored;

// `asked` and `answered` are the entries of the request and its answer. `lostTries` counts the
// same request where it went unanswered just before.
export function ownEntries(entries, { method, url, body }, received) {
  const { pathname } = new URL(url);
  const sent = parsed(body);
  const alike = entries
    .filter(
      ({ kind, details, body: recorded }) =>
        kind === "request" &&
        details.method === method &&
        pathname.endsWith(details.target.split("?")[0]) &&
        // The journal leaves out a body that is too long or not valid.
        (recorded === undefined || isRecordOf(recorded, sent)),
    )
    .map((asked) => withItsAnswer(asked, entries))
    .filter(({ answered }) => answered);
  const candidates = alike.filter(({ answered }) => fits(answered, received));
  // It is better to show none than another's.
  const withBody = candidates.filter(({ asked }) => "body" in asked);
  const [own, twin] = withBody.length ? withBody : candidates;
  if (!own || twin) return { remarks: [] };
  const isLostTry = ({ asked, answered }) =>
    answered.details.status === null && answered.seq < own.asked.seq && asked.afId === own.asked.afId;
  return { ...own, lostTries: alike.filter(isLostTry).length };
}

function withItsAnswer(asked, entries) {
  const related = entries.filter(
    ({ seq, session, afId }) => seq > asked.seq && session === asked.session && afId === asked.afId,
  );
  const answered = related.find(
    ({ kind, details }) => kind === "answer" && details.operation === asked.details.operation,
  );
  return { asked, answered, remarks: related.filter((each) => each.seq < answered?.seq && isRemark(each)) };
}

function fits({ details, session, body }, { status, isRedirect, headers, text }) {
  if (isRedirect) return [307, 308].includes(details.status);
  if (details.status !== status) return false;
  if (status === 201 && session && headers.Location) return headers.Location.includes(session);
  return body === undefined || isRecordOf(body, parsed(text));
}

function parsed(text) {
  try {
    return parseJson(text);
  } catch {
    return Object.fromEntries(new URLSearchParams(text));
  }
}

// The journal blanks secrets, and leaves out credentials.
function isRecordOf(recorded, given) {
  if (typeof recorded === "string" && recorded.includes("REDACTED")) return true;
  if (recorded === null || typeof recorded !== "object" || recorded instanceof Number)
    return String(recorded) === String(given);
  if (given === null || typeof given !== "object") return false;
  const isKept = (key) => key in recorded || /credential|secret|token|password/i.test(key);
  return (
    Object.keys(given).every(isKept) &&
    Object.entries(recorded).every(([key, value]) => isRecordOf(value, given[key]))
  );
}
