// Bodies for the routes that have no example, by their `operationId` in /openapi.json.

import { DECLARED } from "./apis.js";
import { camaraSession, device, SUPI, tscSession } from "./examples.js";

const UE = "10.45.0.2";
const USUAL_EVENT = "QOS_NOT_GUARANTEED";
const extension = { requestedAdditionalDuration: 300 };

function eventFor(session) {
  const events = DECLARED[session?.api]?.events ?? [];
  return events.includes(USUAL_EVENT) ? USUAL_EVENT : (events[0] ?? USUAL_EVENT);
}

// `session` is the one that the path names, if any.
export const bodiesByOperation = (callback, session) => ({
  "Ntsctsf_QoSandTSCAssistance.subscribe": tscSession(callback).evSubsc,
  "AsSessionWithQoS.update": { qosReference: "5qi-83" },
  "Eees_SessionWithQoS.update": { qosReference: "5qi-83" },
  "ServiceParameter.update": { paramOverPc5: "0c0d" },
  "Ntsctsf_ASTI.retrieve": { supis: [SUPI] },
  "QualityOnDemand.retrieve": { device: device("10.45.0.4") },
  "QosProvisioning.retrieve": { device: device("10.45.0.5") },
  "QualityOnDemandV0.extend": extension,
  "QualityOnDemandV0.retrieve": { device: device("10.45.0.6") },
  "QualityOnDemandV011.create": camaraSession("10.45.0.11"),
  "QualityOnDemandV011.extend": extension,
  "QualityOnDemandV011.retrieve": { device: device("10.45.0.11") },
  "QosProfiles.retrieve": { status: "ACTIVE" },
  "QosProfilesV011.retrieve": { status: "ACTIVE" },
  "Control.setNetwork": { delayDlMs: 2 },
  "Control.setQosProfile": { gbrDl: "20 Mbps", pdbMs: 10 },
  "Control.setPolicy": { maxBitRate: "100 Mbps" },
  "Control.addOverlay": { ues: [UE], conditions: { delayDlMs: 5 } },
  "Control.setOverlay": { conditions: { delayDlMs: 8 } },
  "Control.renewRun": { alone: false },
  "Control.plan": { request: tscSession(callback), cell: "hall", count: 10 },
  "Control.setRelay": { ue: UE, to: "127.0.0.1:5201" },
  "Control.expectHost": { address: UE, role: "ue" },
  "Control.forceEvent": { event: eventFor(session) },
  "Control.terminate": { termCause: "PDU_SESSION_TERMINATION" },
  "Control.addFault": { type: "error", status: 503, retryAfter: 2, count: 1 },
  "Control.advance": { seconds: 0 },
  "Control.playTrace": { ues: [UE], rows: [{ conditions: { delayDlMs: 5 } }] },
  "Control.issueToken": { expiresInSeconds: 3600 },
});
