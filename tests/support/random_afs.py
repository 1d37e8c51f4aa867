"""AFs that create, patch and delete at random, and a check of the SMF's QoS flows against them.

The check knows nothing of any core. Each sample packet must take a flow of the session that asked
for it, or else the default flow. A flow may differ from the request only where the journal has said
so for that session.
"""

import asyncio
import contextlib
import itertools
import os
import random
from collections import Counter, defaultdict

from tests.support.sample_packets import Filter
from tests.support.sim import START
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.models.ts29571 import parse_bit_rate

SUPIS = {f"10.45.0.{n}": f"imsi-00101000000000{n}" for n in (2, 3, 4)}
# It has one session at most, which has an appId and may have no flows.
APP_UE = "10.45.0.4"
REFERENCE = os.environ.get("OPEN5GS_QOS_REFERENCE", "tsc-82")
PROFILE = {"gbrDl": "1 Mbps", "mbrDl": "2 Mbps", "gbrUl": "500 Kbps"}
PAUSE = {"startTime": START, "stopTime": "2031-01-01T00:00:00Z"}
DIRECTIONS = {"Dl": "DOWNLINK", "Ul": "UPLINK"}


class RandomAfs:
    def __init__(self, sim, smf, seed, timeout):
        """`timeout` is how many seconds the PCF may take to tell the SMF."""
        self._sim, self._smf, self._timeout = sim, smf, timeout
        self._random = random.Random(seed)
        self._ports = itertools.count(1000, 20)
        # By Location: the UE and the request, and what the journal has said of the session.
        self._asked, self._said = {}, defaultdict(str)
        # How often each outcome other than success occurred.
        self.refusals = Counter()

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
        if len(self._asked) < 2 or (roll < 0.35 and len(self._asked) < 8):
            return await self._create()
        location = self._random.choice(list(self._asked))
        return await (self._delete(location) if roll > 0.88 else self._patch(location))

    async def _create(self):
        taken = {APP_UE} & {ue for ue, _ in self._asked.values()}
        ue = self._random.choice([each for each in SUPIS if each not in taken])
        request = {"flowInfo": self._flows(ue, []), "tscQosReq": self._qos()}
        if ue == APP_UE:
            request |= {"appId": "plc", "flowInfo": None}
        since = self._sim.app.journal.last_seq
        reply = await self._sim.post(
            **request, ueIpAddr={"ipv4Addr": ue}, qosReference=REFERENCE, evSubsc=None
        )
        if self._is_refused(reply):
            return "refused create", request
        self._note(reply.location, ue, merge_patch({}, request), since)
        if (await self._sim.view(reply.location)).get("termCause"):
            self.refusals["no flow"] += 1
            await self._delete(reply.location)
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
        if not self._is_refused(reply):
            self._note(location, ue, merge_patch(request, patch), since)
        return "patch", patch

    def _is_refused(self, reply):
        if reply.status >= 300:
            assert reply.body["cause"] == "FILTER_RESTRICTIONS", reply.body
            self.refusals["filters"] += 1
        return reply.status >= 300

    async def _delete(self, location):
        assert (await self._sim.delete(location)).status == 204
        return "delete", self._asked.pop(location)

    def _note(self, location, ue, request, since):
        entries = list(self._sim.app.journal.since(since))
        self._asked[location] = ue, request
        self._said[location] += "\n".join(e.summary for e in entries if e.kind == "decision")

    def _flows(self, ue, flows):
        """Keeps all or some of the flows, and adds some."""
        kept = flows[: self._random.choice([4, 4, 1, 0])]
        added = []
        for _ in range(self._random.randint(0 if kept else 1, 2)):
            port = next(self._ports)
            protocol = self._random.choice(["17", "17", "6", "ip"])
            ports = self._random.choice([port, port, f"{port}-{port + 3}", f"{port},{port + 5}"])
            down = f"permit out {protocol} from 192.0.2.10 {ports} to {ue}"
            up = f"permit in {protocol} from {ue} to 192.0.2.10 {ports}"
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
            requests = {where: each for where, (owner, each) in self._asked.items() if owner == ue}
            filters = {where: _filters(each, ue) for where, each in requests.items()}
            flows = self._smf.qos_flows(ue)
            # By Location, and under None for the packets that nobody asked for: the flows taken.
            taken = defaultdict(dict)
            for packet in {p for each in filters.values() for f in each for p in f.samples(ue)}:
                asker = next(
                    (w for w in filters if any(f.matches(packet) for f in filters[w])), None
                )
                if flow := next((each for each in flows if each.takes(packet)), None):
                    taken[asker][flow.name] = flow.rule
                elif asker:
                    faults.append(("a packet stays on the default flow", packet))
            names = [name for each in taken.values() for name in each]
            if taken[None] or sorted(names) != sorted(each.name for each in flows):
                faults.append(("a flow takes other packets than its session's, or none", flows))
            for location, request in requests.items():
                own = list(taken[location].values())
                wrong = _differences(request, own, self._said[location])
                faults += [(what, request, own) for what in wrong]
            if len(self._smf.rules(ue)) > len(flows) + sum(not each for each in filters.values()):
                faults.append(("a rule of nobody's", self._smf.rules(ue)))
        return faults


def _filters(request, ue):
    flows = request.get("flowInfo", ())
    return [Filter.asked(each, ue) for flow in flows for each in flow["flowDescriptions"]]


def _differences(request, rules, said):
    if "flowInfo" not in request:
        if "appId" not in said:
            yield "no word of what an appId gets"
        return
    paused = "tempInValidity" in request
    if any(rule.enabled == paused for rule in rules) and "during the pause" not in said:
        yield "gate"
    qos = request.get("tscQosReq")
    # Individual parameters get the 5QI of medType VIDEO, which is 2. The reference has another.
    if any((rule.five_qi == 2) != bool(qos) for rule in rules) and "ignores qosRef" not in said:
        yield "5QI"
    of_profile = {f"req{name[0].upper()}{name[1:]}": rate for name, rate in PROFILE.items()}
    for suffix in DIRECTIONS:
        yield from _rate_differences(qos or of_profile, suffix, rules, said)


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
    return 0 <= installed - asked <= 15
