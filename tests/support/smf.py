"""A stand-in SMF. It keeps the PCC rules that a PCF sends it, as TS 29.512 4.2.6 has it."""

import json
from collections import defaultdict
from typing import NamedTuple

from aiohttp import web

from tests.support.lab_core import Function
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.models.ts29571 import parse_bit_rate
from tsctsf.sbi.client import Client

PLMN = {"mcc": "999", "mnc": "70"}
RATES = ("gbrDl", "maxbrDl", "gbrUl", "maxbrUl")


class Rule(NamedTuple):
    # Each is a `filter_key`.
    filters: tuple
    five_qi: int
    # In bit/s, by the names in RATES.
    rates: dict
    enabled: bool


def filter_key(direction, description):
    """Cores differ in which end of an uplink filter they write first."""
    return direction, *sorted(description.split()[2:])


class Smf(Function):
    def __init__(self, user_agent="SMF"):
        super().__init__()
        self._user_agent = user_agent

    async def __aenter__(self):
        self._decisions = defaultdict(dict)
        self._client, self._endings = Client(self._user_agent), []
        return await self.start()

    async def __aexit__(self, *exception):
        for end in self._endings:
            await end()
        await self._client.close()
        await self.stop()

    async def call(self, method, url, body=None):
        kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {} if body is None else {"content-type": kind}
        content = None if body is None else json.dumps(body).encode()
        return await self._client.request(method, url, headers, content, http2=True, timeout=10)

    async def attach(self, pcf, ue, supi, *, with_am_policy=False):
        """An SM policy stands in for a UE. Returns what ends it."""
        common = {"supi": supi, "accessType": "3GPP_ACCESS", "suppFeat": "4000000"}
        common["notificationUri"] = f"{self.url}/nsmf-callback/v1/sm-policy-notify/{ue}"
        if with_am_policy:
            url = f"{pcf}/npcf-am-policy-control/v1/policies"
            created = await self.call("POST", url, common | {"servingPlmn": PLMN})
            assert created.status == 201, created.body
        policy = common | {
            "pduSessionId": 1,
            "pduSessionType": "IPV4",
            "dnn": "internet",
            "sliceInfo": {"sst": 1},
            "servingNetwork": PLMN,
            "ipv4Address": ue,
        }
        created = await self.call("POST", f"{pcf}/npcf-smpolicycontrol/v1/sm-policies", policy)
        assert created.status == 201, created.body

        async def end():
            return (await self.call("POST", f"{created.location}/delete", {})).status

        self._endings.append(end)
        return end

    def apply(self, ue, decision):
        """A QoS decision is replaced whole. What a decision leaves out stays."""
        held = self._decisions[ue]
        for name in decision.get("qosDecs") or ():
            held.get("qosDecs", {}).pop(name, None)
        self._decisions[ue] = merge_patch(held, decision)

    def rules(self, ue):
        """All but the PDU session's default rule, which has no QoS decision."""
        held, rules = self._decisions[ue], []
        for rule in held.get("pccRules", {}).values():
            if "refQosData" not in rule:
                continue
            qos = held["qosDecs"][rule["refQosData"][0]]
            gates = [held["traffContDecs"][name] for name in rule.get("refTcData", ())]
            filters = [
                filter_key(each["flowDirection"], each["flowDescription"])
                for each in rule.get("flowInfos", ())
            ]
            rates = {name: parse_bit_rate(qos.get(name) or None) for name in RATES}
            enabled = all(gate["flowStatus"] != "DISABLED" for gate in gates)
            rules.append(Rule(tuple(sorted(filters)), qos["5qi"], rates, enabled))
        return sorted(rules, key=repr)

    def downlink_gbrs(self, ue):
        return [rule.rates["gbrDl"] for rule in self.rules(ue)]

    async def holds(self, ue, *rates):
        await self.until(lambda: sorted(self.downlink_gbrs(ue)) == sorted(rates))

    async def _handle(self, request):
        decision = (await request.json()).get("smPolicyDecision", {})
        self.apply(request.path.split("/")[-2], decision)
        await self._tell()
        return web.Response(status=204)
