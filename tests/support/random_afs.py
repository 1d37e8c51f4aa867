"""AFs that create, patch and delete at random, and a check of the SMF's rules against them.

The check knows nothing of any core. A rule may differ from the request only where the journal has
said so for that session.
"""

import asyncio
import contextlib
import itertools
import os
import random

from tests.support.sim import START
from tests.support.smf import filter_key
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.models.ts29571 import parse_bit_rate

SUPIS = {f"10.45.0.{n}": f"imsi-00101000000000{n}" for n in (2, 3, 4)}
# It has one session at most, which has an appId and may have no flows.
APP_UE = "10.45.0.4"
REFERENCE = os.environ.get("OPEN5GS_QOS_REFERENCE", "tsc-82")
PAUSE = {"startTime": START, "stopTime": "2031-01-01T00:00:00Z"}
DIRECTIONS = {"Dl": "DOWNLINK", "Ul": "UPLINK"}


class RandomAfs:
    def __init__(self, sim, smf, seed, timeout):
        """`timeout` is how many seconds the PCF may take to tell the SMF."""
        self._sim, self._smf, self._timeout = sim, smf, timeout
        self._random = random.Random(seed)
        self._ports = itertools.count(1000)
        # By Location: the UE and the request, and what the journal said at its last change.
        self._asked, self._said = {}, {}

    async def run(self, steps):
        """Returns the first step after which the rules were wrong, and how; or None."""
        step = 0
        while step < steps or self._asked:
            done = await (self._step() if step < steps else self._delete(next(iter(self._asked))))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._timeout):
                    await self._smf.until(lambda: not self._faults())
            if faults := self._faults():
                return step, done, faults
            step += 1
        return None

    async def _step(self):
        roll = self._random.random()
        if len(self._asked) < 2 or (roll < 0.2 and len(self._asked) < 8):
            return await self._create()
        location = self._random.choice(list(self._asked))
        return await (self._delete(location) if roll > 0.85 else self._patch(location))

    async def _create(self):
        taken = {APP_UE} & {ue for ue, _ in self._asked.values()}
        ue = self._random.choice([each for each in SUPIS if each not in taken])
        request = {"flowInfo": self._flows(ue, []), "tscQosReq": self._qos()}
        if ue == APP_UE:
            request |= {"appId": "plc", "flowInfo": None}
        since = self._sim.app.journal.last_seq
        location = await self._sim.create(
            **request, ueIpAddr={"ipv4Addr": ue}, qosReference=REFERENCE, evSubsc=None
        )
        self._note(location, ue, merge_patch({}, request), since)
        return "create", request

    async def _patch(self, location):
        ue, request = self._asked[location]
        flows = self._flows(ue, request.get("flowInfo", []))
        if ue == APP_UE and self._random.random() < 0.5:
            flows = None
        changes = {
            "flowInfo": flows,
            "tscQosReq": self._qos(),
            "tempInValidity": None if "tempInValidity" in request else PAUSE,
        }
        names = self._random.choices(list(changes), [5, 5, 1], k=self._random.randint(1, 2))
        patch = {name: changes[name] for name in names}
        since = self._sim.app.journal.last_seq
        reply = await self._sim.patch(location, **patch)
        assert reply.status == 200, reply.body
        self._note(location, ue, merge_patch(request, patch), since)
        return "patch", patch

    async def _delete(self, location):
        assert (await self._sim.delete(location)).status == 204
        return "delete", self._asked.pop(location)

    def _note(self, location, ue, request, since):
        entries = list(self._sim.app.journal.since(since))
        self._asked[location] = ue, request
        if any(each.kind == "pcf" for each in entries):
            self._said[location] = "\n".join(e.summary for e in entries if e.kind == "decision")

    def _flows(self, ue, flows):
        """Keeps all or some of the flows, and adds some."""
        kept = flows[: self._random.choice([4, 4, 1, 0])]
        added = []
        for _ in range(self._random.randint(0 if kept else 1, 2)):
            port = next(self._ports)
            down = f"permit out 17 from 192.0.2.10 {port} to {ue}"
            up = f"permit in 17 from {ue} to 192.0.2.10 {port}"
            filters = self._random.choice([[down], [down], [up], [down, up]])
            added.append({"flowId": port, "flowDescriptions": filters})
        return kept + added

    def _qos(self):
        """Individual parameters, or None for the reference. An absent rate is a null."""
        if self._random.random() < 0.15:
            return None
        qos = {"req5Gsdelay": self._random.choice([20, 30])}
        for suffix in DIRECTIONS:
            gbr = self._random.choice(["0 bps", "1009 bps", "700 Kbps", "1 Mbps", "2.5 Mbps", None])
            mbr = self._random.choice(["3 Mbps", "10 Mbps", None])
            qos |= {f"reqGbr{suffix}": gbr, f"reqMbr{suffix}": mbr}
        return qos

    def _faults(self):
        faults = []
        for ue in SUPIS:
            rules = self._smf.rules(ue)
            for location, (owner, request) in self._asked.items():
                if owner == ue:
                    filters = _filters(request)
                    own = [r for r in rules if set(r.filters) & set(filters) or ue == APP_UE]
                    rules = [each for each in rules if each not in own]
                    wrong = _differences(request, own, self._said[location])
                    faults += [(what, request, own) for what in wrong]
            faults += [("a rule of nobody's", each) for each in rules]
        return faults


def _filters(request):
    return sorted(
        filter_key("DOWNLINK" if each.startswith("permit out") else "UPLINK", each)
        for flow in request.get("flowInfo", ())
        for each in flow["flowDescriptions"]
    )


def _differences(request, rules, said):
    filters = _filters(request)
    if not rules or filters != sorted(each for rule in rules for each in rule.filters):
        yield "filters"
    if not filters and len(rules) > 1:
        yield "rules for the appId"
    paused = "tempInValidity" in request
    if any(rule.enabled == paused for rule in rules) and "during the pause" not in said:
        yield "gate"
    qos = request.get("tscQosReq")
    # Individual parameters get the 5QI of medType VIDEO, which is 2. The reference has another.
    if any((rule.five_qi == 2) != bool(qos) for rule in rules) and "ignores qosRef" not in said:
        yield "5QI"
    for suffix in DIRECTIONS if qos else ():
        yield from _rate_differences(qos, suffix, rules, said)


def _rate_differences(qos, suffix, rules, said):
    direction = DIRECTIONS[suffix]
    name = direction.lower()
    carrying = [rule for rule in rules if any(each[0] == direction for each in rule.filters)]
    gbr, mbr = (sum(r.rates[kind + suffix] for r in carrying or rules) for kind in ("gbr", "maxbr"))
    asked_gbr, asked_mbr = (parse_bit_rate(qos.get(kind + suffix)) for kind in ("reqGbr", "reqMbr"))
    if not (asked_gbr or asked_mbr):
        return
    if not carrying:
        # No packet can use these rates, but a GBR is reserved all the same.
        is_excused = f"the {name} has no filter" in said and gbr < max(asked_gbr, asked_mbr)
        if not _is_close(gbr, asked_gbr) and not is_excused:
            yield f"{name} GBR with no filter"
        return
    if f"no {name} GBR is asked for" in said and f"reqGbr{suffix}" not in qos:
        asked_gbr = asked_mbr
    if f"no {name} MBR is asked for" in said and not asked_mbr:
        asked_mbr = asked_gbr
    if not (_is_close(gbr, asked_gbr) and _is_close(mbr, asked_mbr)):
        yield f"{name} rates"


def _is_close(installed, asked):
    """A rate is rounded up once for each filter."""
    return 0 <= installed - asked <= 12
