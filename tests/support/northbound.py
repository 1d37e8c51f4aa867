"""Requests with no findings for the northbound APIs."""

from dataclasses import dataclass

from tests.support.sim import FILTER, UE
from tsctsf.documents.merge_patch import merge_patch

GPSI = "msisdn-491700000001"
DELIVERED, NOT_DELIVERED = "SUCCESS_UE_POL_DEL_SP", "UNSUCCESS_UE_POL_DEL_SP"


@dataclass
class Northbound:
    name: str
    path: str
    scope: str
    audience: str
    usual: dict
    # A patch that causes a notification, and an attribute that cannot change.
    change: dict
    fixed: dict

    def collection(self, af_id="plc"):
        return self.path.format(af_id)

    def listing(self, af_id="plc"):
        return self.collection(af_id) + f"?eas-id={af_id}" * (self.name == "ees")

    def body(self, /, sim, af_id="plc", **changes):
        own = {"notificationDestination": f"{sim.af.url}/hook/?a=1"}
        own |= {"easId": af_id} if self.name == "ees" else {}
        return merge_patch(self.usual | own, changes)

    async def post(self, /, sim, af_id="plc", headers=None, **changes):
        body = self.body(sim, af_id, **changes)
        return await sim.request("POST", self.collection(af_id), body, headers=headers)

    async def create(self, sim, af_id="plc", **changes):
        reply = await self.post(sim, af_id, **changes)
        assert reply.status == 201, reply.body
        return reply.location

    async def established(self, sim, **changes):
        location = await self.create(sim, **changes)
        await sim.events()
        return location


NEF = Northbound(
    "nef",
    "/3gpp-as-session-with-qos/v1/{}/subscriptions",
    "3gpp-as-session-with-qos",
    "NEF",
    {
        "ueIpv4Addr": UE,
        "flowInfo": [{"flowId": 1, "flowDescriptions": [FILTER]}],
        "qosReference": "gold",
        "supportedFeatures": "97DFFF",
    },
    {"qosReference": "silver"},
    {"ueIpv4Addr": "10.45.0.3"},
)
MONITORING = Northbound(
    "monitoringEvent",
    "/3gpp-monitoring-event/v1/{}/subscriptions",
    "3gpp-monitoring-event",
    "NEF",
    {
        "ipv4Addr": UE,
        "monitoringType": "LOSS_OF_CONNECTIVITY",
        "maximumNumberOfReports": 100,
        "supportedFeatures": "12AC01707",
    },
    {},
    {"ipv4Addr": "10.45.0.3"},
)
EES = Northbound(
    "ees",
    "/eees-session-with-qos/v1/sessions",
    "eees-session-with-qos",
    "EES",
    {"ueIpv4Addr": UE, "ipFlows": [FILTER], "qosReference": "gold", "suppFeat": "3"},
    {"qosReference": "silver"},
    {"dnn": "other"},
)
PARAMETERS = Northbound(
    "serviceParameter",
    "/3gpp-service-parameter/v1/{}/subscriptions",
    "3gpp-service-parameter",
    "NEF",
    {
        "afServiceId": "platoon",
        "gpsi": GPSI,
        "paramOverPc5": "0a0b",
        "subNotifEvents": [DELIVERED, NOT_DELIVERED],
        "suppFeat": "3F",
    },
    {"paramOverUu": "0c"},
    {"gpsi": "msisdn-491700000002"},
)
