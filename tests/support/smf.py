"""A stand-in SMF. It keeps the PCC rules that a PCF sends it, and makes QoS flows of them."""

import json
from collections import defaultdict
from typing import NamedTuple

from aiohttp import web

from tests.support.lab_core import Function
from tests.support.sample_packets import Filter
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


class QosFlow(NamedTuple):
    name: str
    rule: Rule
    # The packet filters at the UPF. With none, it takes every downlink packet.
    filters: list

    def takes(self, packet):
        if not self.filters:
            return packet.direction == "DOWNLINK"
        return any(each.matches(packet) for each in self.filters)


def filter_key(direction, description):
    """Cores differ in which end of an uplink filter they write first."""
    return direction, *sorted(description.split()[2:])


class Smf(Function):
    def __init__(self, user_agent="SMF"):
        super().__init__()
        self._user_agent = user_agent

    async def __aenter__(self):
        self._decisions = defaultdict(dict)
        # By UE and rule, oldest first: the filters of the rules that have a QoS flow.
        self._bound = defaultdict(dict)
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
        for name, rule in (decision.get("pccRules") or {}).items():
            if rule is None:
                self._bound[ue].pop(name, None)
            elif "refQosData" in rule:
                infos = rule.get("flowInfos", ())
                read = [Filter.read(e["flowDirection"], e["flowDescription"], ue) for e in infos]
                self._bind(self._bound[ue], name, read)

    def rules(self, ue):
        """All but the PDU session's default rule, which has no QoS decision."""
        names = [
            n for n, rule in self._decisions[ue].get("pccRules", {}).items() if "refQosData" in rule
        ]
        return sorted((self._rule(ue, name) for name in names), key=repr)

    def qos_flows(self, ue):
        return [QosFlow(n, self._rule(ue, n), filters) for n, filters in self._bound[ue].items()]

    def flow_of(self, packet):
        """The oldest that matches, or None for the default flow."""
        return next((each for each in self.qos_flows(packet.ue) if each.takes(packet)), None)

    def _bind(self, bound, name, filters):
        """As TS 29.512 4.2.6 has it. The rule of an appId takes none of our sample packets."""
        if filters:
            bound[name] = filters

    def _rule(self, ue, name):
        held = self._decisions[ue]
        rule = held["pccRules"][name]
        qos = held["qosDecs"][rule["refQosData"][0]]
        gates = [held["traffContDecs"][name] for name in rule.get("refTcData", ())]
        filters = [
            filter_key(each["flowDirection"], each["flowDescription"])
            for each in rule.get("flowInfos", ())
        ]
        rates = {name: parse_bit_rate(qos.get(name) or None) for name in RATES}
        enabled = all(gate["flowStatus"] != "DISABLED" for gate in gates)
        return Rule(tuple(sorted(filters)), qos["5qi"], rates, enabled)

    def downlink_gbrs(self, ue):
        return [rule.rates["gbrDl"] for rule in self.rules(ue)]

    async def holds(self, ue, *rates):
        await self.until(lambda: sorted(self.downlink_gbrs(ue)) == sorted(rates))

    async def _handle(self, request):
        decision = (await request.json()).get("smPolicyDecision", {})
        self.apply(request.path.split("/")[-2], decision)
        await self._tell()
        return web.Response(status=204)


class Open5gsSmf(Smf):
    """What the SMF and the UPF of Open5GS 2.8 make of a rule."""

    def _bind(self, bound, name, filters):
        if name not in bound and (not filters or len(bound) >= 3):
            return
        held = bound.setdefault(name, [])
        for each in filters:
            if any("," in port or port == "0" for port in each.ue[1:] + each.server[1:]):
                # The filters after an invalid one are lost too.
                return
            if each.protocol in ("6", "17"):
                held.append(each)
            else:
                held.append(each._replace(ue=each.ue[:1], server=each.server[:1]))
