"""Stand-in PCFs that give an SMF the rules that Open5GS and free5GC would, faults included.

tests/lab/test_rules_at_smf.py compares each with the real one.
"""

import itertools
from collections import defaultdict

from tests.support.lab_core import APP_SESSIONS, Pcf, problem
from tsctsf.models.ts29571 import parse_bit_rate

DIRECTIONS = {"Dl": "DOWNLINK", "Ul": "UPLINK"}


def flow_infos(flow):
    return [
        {
            "flowDirection": "DOWNLINK" if each.startswith("permit out") else "UPLINK",
            "flowDescription": each.replace("permit in", "permit out"),
        }
        for each in flow.get("fDescs", ())
    ]


def count(infos, suffix):
    return sum(each["flowDirection"] == DIRECTIONS[suffix] for each in infos)


class PcfWithSmf(Pcf):
    """Calls `created`, `patched` and `deleted` for what the plain stand-in has accepted."""

    def __init__(self, smf):
        super().__init__()
        self.smf = smf

    async def answer(self, seen):
        before = dict(self.sessions)
        response = await super().answer(seen)
        number = seen.path.removeprefix(f"{APP_SESSIONS}/").removesuffix("/delete")
        if response.status == 201:
            number = response.headers["Location"].rpartition("/")[2]
            self.created(number, self.sessions[number])
        elif response.status == 204 and seen.method == "PATCH":
            self.patched(number, before[number]["ueIpv4"], seen.body)
        elif response.status == 204:
            self.deleted(number, before[number]["ueIpv4"])
        return response


class Open5gsPcf(PcfWithSmf):
    # The rates of the subscriber's PCC rules.
    OWN_GBR, OWN_MBR = 64_000, 128_000

    def __init__(self, smf):
        super().__init__(smf)
        self.offers_get, self.agreed, self.release = False, "", "v2.8.0"
        # By session and 5QI: the rule's filters.
        self._rules = defaultdict(dict)

    async def answer(self, seen):
        request = (seen.body or {}).get("ascReqData", {})
        sent = request.get("medComponents", {}).get("1")
        assert int(request.get("suppFeat") or "0", 16) < 2**63, "this aborts the PCF of v2.7.5"
        if sent and not (sent.get("medType") or sent.get("qosReference")):
            response = problem(400, title="Media-Type is Required")
        else:
            response = await super().answer(seen)
        response.headers["Server"] = f"Open5GS {self.release}"
        return response

    def created(self, number, request):
        self.patched(number, request["ueIpv4"], {"ascReqData": request})

    def patched(self, number, ue, body):
        component = body["ascReqData"]["medComponents"]["1"]
        five_qi = 82 if "qosReference" in component else 2
        flows = list(component.get("medSubComps", {}).values())[:8]
        infos = [each for flow in flows for each in flow_infos(flow)]
        name, held = f"{number}-{five_qi}", self._rules[number].get(five_qi)
        rule = {"refQosData": [name]}
        # It takes the filters for unchanged if it finds as many of the old ones as there were.
        if held is None or (infos and sum(each in held for each in infos) != len(held)):
            self._rules[number][five_qi] = rule["flowInfos"] = infos
        qos = {"5qi": five_qi}
        for suffix in DIRECTIONS:
            filters = count(infos, suffix)
            mbr = self._read_rate(component.get(f"marBw{suffix}")) * max(filters, 1)
            gbr = self._read_rate(component.get(f"mirBw{suffix}")) * filters or mbr
            qos[f"gbr{suffix}"] = f"{gbr or self.OWN_GBR} bps"
            qos[f"maxbr{suffix}"] = f"{mbr or self.OWN_MBR} bps"
        self.smf.apply(ue, {"pccRules": {name: rule}, "qosDecs": {name: qos}})

    def _read_rate(self, rate):
        number, unit = (rate or "0 bps").split()
        return int(float(number) * parse_bit_rate(f"1 {unit}"))

    def deleted(self, number, ue):
        names = [f"{number}-{five_qi}" for five_qi in self._rules.pop(number)]
        self.smf.apply(ue, {"pccRules": dict.fromkeys(names)})


class Free5gcPcf(PcfWithSmf):
    def __init__(self, smf):
        super().__init__(smf)
        self.agreed = "3"
        self._counter = itertools.count(1)
        # By UE: the PCC rules and their decisions. By session: the names of its rules.
        self._decisions = defaultdict(lambda: {"pccRules": {}, "qosDecs": {}, "traffContDecs": {}})
        self._names = defaultdict(list)
        self._never_patched = set()

    async def answer(self, seen):
        if seen.path == APP_SESSIONS:
            request = seen.body["ascReqData"]
            # Without a SUPI, it finds only the UE that it happens to look at last.
            supi = request.get("supi") or list(self.supis.values())[-1]
            if supi != self.supis.get(request["ueIpv4"]):
                detail = "Session Binding failed[no such UE]"
                return problem(500, cause="PDU_SESSION_NOT_AVAILABLE", detail=detail)
            self.numbers = iter([f"{supi}-{next(self._counter)}"])
        return await super().answer(seen)

    def created(self, number, request):
        component = request["medComponents"]["1"]
        self._never_patched.add(number)
        flows = component.get("medSubComps", {}).values()
        self._install(number, request["ueIpv4"], component, flows or [{}], request.get("afAppId"))

    def patched(self, number, ue, body):
        """It reads only outside the wrapper. A first patch drops rules, and tells no SMF."""
        if component := body.get("medComponents", {}).get("1"):
            if number in self._never_patched:
                self._never_patched.remove(number)
                self._remove(number, ue)
            if flows := component.get("medSubComps", {}).values():
                self._install(number, ue, component, flows, None)

    def deleted(self, number, ue):
        self.smf.apply(ue, {"pccRules": dict.fromkeys(self._remove(number, ue))})

    def _remove(self, number, ue):
        rules = self._decisions[ue]["pccRules"]
        return [name for name in self._names.pop(number, ()) if rules.pop(name, None)]

    def _install(self, number, ue, component, flows, app_id):
        decision = self._decisions[ue]
        for flow in flows:
            infos = flow_infos(flow)
            name = self._rule_to_share(decision["pccRules"], infos, None if flow else app_id)
            if name is None:
                name = f"rule-{next(self._counter)}"
                rule = {"refQosData": [name], "refTcData": [name], "flowInfos": infos}
                decision["pccRules"][name] = rule | ({} if flow else {"appId": app_id})
                decision["traffContDecs"][name] = {"flowStatus": flow.get("fStatus", "ENABLED")}
                decision["qosDecs"][name] = {"5qi": 2}
            self._set_rates(decision["qosDecs"][name], component, infos)
            self._names[number].append(name)
        self.smf.apply(ue, decision)

    def _rule_to_share(self, rules, infos, app_id):
        descriptions = {each["flowDescription"] for each in infos}
        for name, rule in rules.items():
            covered = {each["flowDescription"] for each in rule["flowInfos"]} <= descriptions
            if rule.get("appId") == app_id if app_id else covered:
                return name
        return None

    def _set_rates(self, qos, component, infos):
        def added_up(rate, filters):
            number, unit = rate.split()
            kbps = float(number) * {"bps": 1 / 1024, "Kbps": 1, "Mbps": 1024}[unit]
            return f"{kbps * filters:f} Kbps"

        for suffix in DIRECTIONS:
            filters = count(infos, suffix)
            mbr, gbr = component.get(f"marBw{suffix}"), component.get(f"mirBw{suffix}")
            qos[f"maxbr{suffix}"] = added_up(mbr, filters) if mbr and filters else mbr
            if filters and gbr:
                qos[f"gbr{suffix}"] = added_up(gbr, filters)
            elif filters and not qos.get(f"gbr{suffix}"):
                qos[f"gbr{suffix}"] = qos[f"maxbr{suffix}"]
