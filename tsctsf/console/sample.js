// The sample session, cut to fit the network that it will find.

import { uePath } from "./conditions.js";
import { control, get, getAll, load, Refusal } from "./control.js";
import { SESSIONS, tscSession } from "./examples.js";
import { exchange, rootUrl } from "./exchange.js";
import { delayFor, ofTheLink } from "./layers.js";
import { formatRate, parseRate } from "./words.js";

const [USUAL_BPS, USUAL_MS] = [20e6, 10];
const SLOWEST_BPS = 100;
// A UE with more than these has been squeezed, moved or disconnected, which would spoil the sample.
const HARMLESS = ["address", "supi", "gpsi", "groups"];

// Returns its id.
export async function createSample() {
  const [{ uri }, settings, network, cells, ues] = await Promise.all([
    load("console/sample-af"),
    get("/settings"),
    get("/network"),
    getAll("/cells"),
    getAll("/ues"),
  ]);
  const spoilt = ues.filter((ue) => Object.keys(ue).some((key) => !HARMLESS.includes(key)));
  let host = 2;
  while (host < 254 && spoilt.some((ue) => ue.address === `10.45.0.${host}`)) host++;
  const ue = `10.45.0.${host}`;
  const body = JSON.stringify(fitted(tscSession(uri, ue), ofTheLink(network, cells)));
  if (settings.unknownUes === "reject") await control("PATCH", uePath(ue), {});
  const create = (more) => {
    const headers = { "Content-Type": "application/json", ...more };
    return exchange({ method: "POST", url: rootUrl(SESSIONS), headers, body });
  };
  const issueToken = async () => (await control("POST", "/tokens", {})).accessToken;
  let answer = await create();
  if (answer.status === 401) answer = await create({ Authorization: `Bearer ${await issueToken()}` });
  if (answer.status !== 201) {
    const outcome = answer.summary?.replace(/^create: /, "") ?? answer.status ?? "no answer";
    throw new Refusal(`The sample's request got ${outcome}.`);
  }
  return answer.headers.Location.split("/").pop();
}

// It takes at most half of the link, and keeps the proportions of its alternatives.
function fitted(session, link) {
  const [down, up] = [link.capacityDl, link.capacityUl].map(parseRate);
  if (Math.min(down, up) < SLOWEST_BPS)
    throw new Refusal("The network has no capacity for the sample. Raise it on the Network page.");
  const slowest = Math.max(delayFor(link, "Dl", 1), delayFor(link, "Ul", 1)) + link.jitterMs;
  const needed = Math.ceil(slowest) + Math.ceil(link.residenceTimeMs) + 1;
  const [smaller, longer] = [Math.min(1, down / 2 / USUAL_BPS), Math.ceil(needed / USUAL_MS)];
  const rate = (text, most = Infinity) => formatRate(Math.min(parseRate(text) * smaller, most));
  const { reqGbrDl, req5Gsdelay } = session.tscQosReq;
  return {
    ...session,
    tscQosReq: { reqGbrDl: rate(reqGbrDl), req5Gsdelay: req5Gsdelay * longer },
    altQosReqs: session.altQosReqs.map((each) => ({
      ...each,
      gbrDl: rate(each.gbrDl),
      gbrUl: rate(each.gbrUl, up / 2),
      pdb: each.pdb * longer,
    })),
  };
}
