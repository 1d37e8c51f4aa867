"""Requests with no findings for the two time services, and their notifications in short."""

from tsctsf.documents.merge_patch import merge_patch

SUBSCRIPTIONS = "/ntsctsf-time-sync/v1/subscriptions"
ASTI = "/ntsctsf-asti/v1/configurations"
SUPI, OTHER_SUPI = "imsi-001010000000001", "imsi-001010000000002"
GPSI, OTHER_GPSI = "msisdn-491700000001", "msisdn-491700000002"
OTHER_UE = "10.45.0.3"
INTERNAL_GROUP, EXTERNAL_GROUP = "0000000a-001-01-01", "extgroupid-line@example.com"
AVAILABILITY = "AVAILABILITY_FOR_TIME_SYNC_SERVICE"
ENABLED, DISABLED = "ASTI_ENABLED", "ASTI_DISABLED"
GOOD, POOR = "CLOCK_QUAL_ACCEPTABLE", "CLOCK_QUAL_NON_ACCEPTABLE"
GPTP = {"instanceType": "P2P_RELAY_INSTANCE", "protocol": "ETH", "ptpProfile": "00-80-C2-00-01-00"}
LOCKED = {"clkQltDetLvl": "ACCEPT_INDICATION", "clkQltAcptCri": {"synchronizationState": "LOCKED"}}
HOLDOVER = {"state": "HOLDOVER"}
IN_THE_HALL = [{"tacList": ["0000A1"]}]


def subscription(callback, **changes):
    usual = {
        "supis": [SUPI],
        "dnn": "plant",
        "snssai": {"sst": 2},
        "subscribedEvents": [AVAILABILITY],
        "subsNotifUri": f"{callback}/capabilities",
        "subsNotifId": "s1",
        "suppFeat": "F",
    }
    return merge_patch(usual, changes)


def configuration(callback, **changes):
    usual = {"upNodeId": 1, "reqPtpIns": GPTP, "timeDom": 20}
    usual |= {"configNotifUri": f"{callback}/ports", "configNotifId": "c1"}
    return merge_patch(usual, changes)


def distribution(callback, **changes):
    usual = {"supis": [SUPI], "asTimeDisParam": {"asTimeDisEnabled": True}, "suppFeat": "F"}
    usual |= {"astiNotifUri": f"{callback}/air", "astiNotifId": "a1"}
    return merge_patch(usual, changes)


class TimeAf:
    """`post` returns the reply, and the others the Location of what they have created."""

    def __init__(self, sim):
        self.sim, self.url = sim, sim.af.url

    async def post(self, kind, under=None, headers=None, **changes):
        path = {subscription: SUBSCRIPTIONS, distribution: ASTI}.get(kind)
        if path is None:
            path = f"{under or await self.subscribe()}/configurations"
        return await self.sim.request("POST", path, kind(self.url, **changes), headers=headers)

    async def create(self, kind, under=None, headers=None, **changes):
        reply = await self.post(kind, under, headers, **changes)
        assert reply.status == 201, reply.body
        return reply.location

    async def established(self, kind, under=None, **changes):
        location = await self.create(kind, under, **changes)
        await self.sim.calls()
        return location

    async def subscribe(self, **changes):
        return await self.established(subscription, **changes)

    async def put(self, kind, location, **changes):
        return await self.sim.request("PUT", location, kind(self.url, **changes))

    async def retrieve(self, **ues):
        return (await self.sim.request("POST", f"{ASTI}/retrieve", ues or {"supis": [SUPI]})).body

    async def set_cell(self, name, **keys):
        await self.sim.control("PATCH", f"/cells/{name}", keys)

    async def set_node(self, node=1, **keys):
        await self.sim.control("PATCH", "/network", {"upNodes": {str(node): keys}})

    async def bodies(self, path):
        return [call.body for call in await self.sim.calls() if call.path == path]

    async def available(self):
        """For each report: each UE's node, or "ended"."""
        return [
            {
                name: "ended" if "avStatus" in ue["ptpCaps"][0] else node["upNodeId"]
                for node in body["eventNotifs"][0]["timeSyncCapas"]
                for name, ue in (node.get("ptpCapForUes") or node["ptpCapForGpsis"]).items()
            }
            for body in await self.bodies("/capabilities")
        ]

    async def states(self):
        return [body["stateOfConfig"] for body in await self.bodies("/ports")]

    async def ports(self):
        """For each notification: whether each DS-TT's port is up."""
        return [
            {_name(port): port["state"] for port in state.get("stateOfDstts", ())}
            for state in await self.states()
        ]

    async def air(self):
        bodies = await self.bodies("/air")
        return [(_name(each), each["event"]) for body in bodies for each in body["stateConfigs"]]


def _name(entry):
    return entry.get("supi") or entry["gpsi"]
