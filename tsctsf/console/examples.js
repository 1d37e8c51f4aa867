// Requests that work as they stand, with nothing configured.

import { layOut } from "./json.js";

export const SESSIONS = "/ntsctsf-qos-tscai/v1/tsc-app-sessions";
const NEF = "/3gpp-as-session-with-qos/v1/my-af/subscriptions";
const TIME_SYNC = "/ntsctsf-time-sync/v1/subscriptions";
const MONITORING = "/3gpp-monitoring-event/v1/my-af/subscriptions";
const QOD = "/quality-on-demand/v1/sessions";
export const [SUPI, OTHER_SUPI] = ["imsi-001010000000001", "imsi-001010000000002"];

export const tscSession = (callback, ue = "10.45.0.2") => ({
  afId: "robot-controller",
  ueIpAddr: { ipv4Addr: ue },
  appId: "motion",
  suppFeat: "0",
  tscQosReq: { reqGbrDl: "20 Mbps", req5Gsdelay: 10 },
  altQosReqs: [
    { altQosParamSetRef: "half-speed", gbrDl: "5 Mbps", gbrUl: "1 Mbps", pdb: 20 },
    { altQosParamSetRef: "creep", gbrDl: "1 Mbps", gbrUl: "1 Mbps", pdb: 50 },
  ],
  notifUri: callback,
  evSubsc: {
    notifUri: callback,
    notifCorreId: "1",
    events: [
      "SUCCESSFUL_RESOURCES_ALLOCATION",
      "FAILED_RESOURCES_ALLOCATION",
      "QOS_GUARANTEED",
      "QOS_NOT_GUARANTEED",
    ],
  },
});

export const device = (ue) => ({
  ipv4Address: { publicAddress: "203.0.113.7", privateAddress: ue },
});
const filter = (ue) => `permit out ip from 192.0.2.10 to ${ue}`;

export const camaraSession = (ue) => ({
  device: device(ue),
  applicationServer: { ipv4Address: "192.0.2.10" },
  qosProfile: "QOS_E",
  duration: 600,
});

// A form is given as text, and everything else as data.
export const bodyText = (body = "") => (typeof body === "string" ? body : layOut(body));

// By API: each is a title, a method, a path and a body. In a path, {id} stands for the resource that
// was last created there.
export const examples = (callback) => ({
  "TSCTSF: QoS": [
    ["Ask for 20 Mbps within 10 ms, with fallbacks", "POST", SESSIONS, tscSession(callback)],
    ["Change the delay", "PATCH", `${SESSIONS}/{id}`, { tscQosReq: { req5Gsdelay: 20 } }],
    ["Read the session", "GET", `${SESSIONS}/{id}`],
    ["Delete the session", "POST", `${SESSIONS}/{id}/delete`],
    [
      "Ask for a burst every 4 ms",
      "POST",
      SESSIONS,
      {
        ...tscSession(callback, "10.45.0.3"),
        suppFeat: "100",
        tscQosReq: {
          req5Gsdelay: 5,
          maxTscBurstSizeSmall: 1000,
          tscaiInputDl: { periodicity: 4000 },
        },
        altQosReqs: undefined,
      },
    ],
  ],
  CAMARA: [
    [
      "Ask for QOS_E for ten minutes",
      "POST",
      QOD,
      { ...camaraSession("10.45.0.4"), sink: `${callback}/sink` },
    ],
    ["Extend the session", "POST", `${QOD}/{id}/extend`, { requestedAdditionalDuration: 300 }],
    ["End the session", "DELETE", `${QOD}/{id}`],
    ["List the profiles", "POST", "/qos-profiles/v1/retrieve-qos-profiles", {}],
    [
      "Assign a profile to a device",
      "POST",
      "/qos-provisioning/v0.3/qos-assignments",
      { device: device("10.45.0.5"), qosProfile: "QOS_S" },
    ],
    ["Ask through version 0", "POST", "/qod/v0/sessions", camaraSession("10.45.0.6")],
  ],
  "NEF and EES": [
    [
      "Ask the NEF for 5QI 82",
      "POST",
      NEF,
      {
        ueIpv4Addr: "10.45.0.7",
        flowInfo: [{ flowId: 1, flowDescriptions: [filter("10.45.0.7")] }],
        qosReference: "5qi-82",
        notificationDestination: `${callback}/nef`,
        supportedFeatures: "0",
      },
    ],
    ["List the NEF's sessions", "GET", NEF],
    [
      "Ask the EES for 5QI 82",
      "POST",
      "/eees-session-with-qos/v1/sessions",
      {
        easId: "my-eas",
        ueIpv4Addr: "10.45.0.8",
        ipFlows: [filter("10.45.0.8")],
        qosReference: "5qi-82",
        notificationDestination: `${callback}/ees`,
        suppFeat: "0",
      },
    ],
    [
      "Give a vehicle service parameters",
      "POST",
      "/3gpp-service-parameter/v1/my-af/subscriptions",
      {
        afServiceId: "v2x",
        gpsi: "msisdn-491700000001",
        paramOverPc5: "0a0b",
        subNotifEvents: ["SUCCESS_UE_POL_DEL_SP", "UNSUCCESS_UE_POL_DEL_SP"],
        notificationDestination: `${callback}/parameters`,
        suppFeat: "3F",
      },
    ],
    [
      "Hear when a UE is lost, and when it is back",
      "POST",
      MONITORING,
      {
        ipv4Addr: "10.45.0.2",
        monitoringType: "UE_REACHABILITY",
        addnMonTypes: ["LOSS_OF_CONNECTIVITY"],
        reachabilityType: "DATA",
        maximumNumberOfReports: 10,
        notificationDestination: `${callback}/monitoring`,
        supportedFeatures: "8800003",
      },
    ],
    [
      "Allow more reports, with a JSON Patch",
      "PATCH",
      `${MONITORING}/{id}`,
      [{ op: "replace", path: "/maximumNumberOfReports", value: 20 }],
    ],
  ],
  "TSCTSF: time": [
    ["First give a UE its SUPI", "PATCH", "/sim/v1/ues/10.45.0.9", { supi: SUPI }],
    [
      "Ask what the UE can do",
      "POST",
      TIME_SYNC,
      {
        supis: [SUPI],
        dnn: "plant",
        snssai: { sst: 2 },
        subscribedEvents: ["AVAILABILITY_FOR_TIME_SYNC_SERVICE"],
        subsNotifUri: `${callback}/capabilities`,
        subsNotifId: "1",
        suppFeat: "F",
      },
    ],
    [
      "Set up a gPTP instance",
      "POST",
      `${TIME_SYNC}/{id}/configurations`,
      {
        upNodeId: 1,
        reqPtpIns: {
          instanceType: "P2P_RELAY_INSTANCE",
          protocol: "ETH",
          ptpProfile: "00-80-C2-00-01-00",
        },
        timeDom: 20,
        configNotifUri: `${callback}/ports`,
        configNotifId: "1",
      },
    ],
    ["Give another UE its SUPI", "PATCH", "/sim/v1/ues/10.45.0.10", { supi: OTHER_SUPI }],
    [
      "Ask for time over the air (ASTI)",
      "POST",
      "/ntsctsf-asti/v1/configurations",
      {
        supis: [OTHER_SUPI],
        asTimeDisParam: { asTimeDisEnabled: true },
        astiNotifUri: `${callback}/air`,
        astiNotifId: "1",
        suppFeat: "F",
      },
    ],
  ],
  OAuth2: [
    [
      "Get an access token",
      "POST",
      "/oauth2/token",
      "grant_type=client_credentials&client_id=my-af&client_secret=any",
    ],
  ],
  "Control API": [
    ["Cut a UE's capacity", "PATCH", "/sim/v1/ues/10.45.0.2", { capacityDl: "8 Mbps" }],
    ["Wait for an event", "POST", "/sim/v1/events/wait", { ue: "10.45.0.2", timeout: 5 }],
    ["Make a cell", "PATCH", "/sim/v1/cells/hall", { capacityDl: "100 Mbps" }],
  ],
});
