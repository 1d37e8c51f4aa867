"""Random histories over real HTTP."""

import asyncio

from aiohttp.test_utils import TestServer as CallbackServer
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from tests.support.af import Af
from tests.support.sim import ALLOCATED, GUARANTEED, OUTCOMES, Sim

UES = ["10.45.0.2", "10.45.0.3"]
megabits = st.sampled_from([0, 1, 4, 6, 10, 25])
demands = st.fixed_dictionaries(
    {
        "main": megabits,
        "fallbacks": st.lists(megabits, max_size=2),
        "priority": st.sampled_from([None, 1, 5]),
        "delay": st.sampled_from([5, 20]),
    }
)
picks = st.integers(0, 20)


def qos(demand):
    sets = [
        {"altQosParamSetRef": f"alt{index}", "gbrDl": f"{rate} Mbps", "pdb": 30}
        for index, rate in enumerate(demand["fallbacks"])
    ]
    requirement = {"reqGbrDl": f"{demand['main']} Mbps", "req5Gsdelay": demand["delay"]}
    return {"tscQosReq": requirement | {"priority": demand["priority"]}, "altQosReqs": sets or None}


async def serve(app):
    server = CallbackServer(app)
    await server.start_server()
    return server


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.runner = asyncio.Runner()
        self.run = self.runner.run
        self.af = self.run(Af().start(serve))
        self.sim = self.run(Sim(self.af, {"db": ":memory:"}).start())
        self.capacity = dict.fromkeys(UES, 1000)
        self.demands = {}
        self.names = {}
        self.heard = {}

    def teardown(self):
        self.run(self.sim.stop())
        self.run(self.af.server.close())
        self.runner.close()

    def pick(self, index):
        return list(self.demands)[index % len(self.demands)]

    @rule(ue=st.sampled_from(UES), demand=demands)
    def create(self, ue, demand):
        name = str(len(self.names))
        changes = {"ueIpAddr": {"ipv4Addr": ue}, "evSubsc": {"notifCorreId": name}}
        reply = self.run(self.sim.post(**changes, **qos(demand)))
        assert reply.status == 201 or reply.body["cause"] == "PDU_SESSION_NOT_AVAILABLE"
        if reply.status == 201:
            self.demands[reply.location], self.names[name] = demand, reply.location

    @precondition(lambda self: self.demands)
    @rule(index=picks, demand=demands)
    def patch(self, index, demand):
        location = self.pick(index)
        reply = self.run(self.sim.patch(location, **qos(demand)))
        assert reply.status == (403 if self.heard[location] == ("terminating", None) else 200)
        if reply.status == 200:
            self.demands[location] = demand

    @precondition(lambda self: self.demands)
    @rule(index=picks, period=st.integers(5, 20))
    def subscribe(self, index, period):
        location, name = self.pick(index), str(len(self.names))
        self.names[name] = location
        subscription = {
            "events": [*OUTCOMES, "QOS_MONITORING"],
            "notifUri": self.af.url,
            "notifCorreId": name,
            "qosMon": {
                "reqQosMonParams": ["UPLINK"],
                "repFreqs": ["PERIODIC"],
                "repPeriod": period,
            },
        }
        reply = self.run(self.sim.request("PUT", f"{location}/events-subscription", subscription))
        assert reply.status == 200

    @rule(
        ue=st.sampled_from(UES),
        capacity=st.integers(0, 40),
        delay=st.sampled_from([1, 1, 10, 25, 40]),
        connected=st.sampled_from([True] * 7 + [False]),
    )
    def change_conditions(self, ue, capacity, delay, connected):
        self.capacity[ue] = capacity
        conditions = {"capacityDl": f"{capacity} Mbps", "delayDlMs": delay, "connected": connected}
        self.run(self.sim.set_ue(ue, **conditions))

    @rule(seconds=st.integers(0, 30))
    def advance(self, seconds):
        self.run(self.sim.advance(seconds))

    @precondition(lambda self: self.demands)
    @rule(index=picks)
    def delete(self, index):
        location = self.pick(index)
        assert self.run(self.sim.delete(location)).status == 204
        del self.demands[location]

    @invariant()
    def capacity_suffices_and_each_af_knows_its_state(self):
        for call in self.run(self.sim.calls()):
            self.listen(call.body)
        views = self.run(self.sim.items("/sessions"))
        assert {view["location"] for view in views} == set(self.demands)
        used = dict.fromkeys(UES, 0)
        for view in views:
            demand, applied = self.demands[view["location"]], view["appliedQosRef"]
            assert self.heard[view["location"]] == (view["state"], applied)
            if applied:
                used[view["ue"]] += demand["fallbacks"][int(applied[3:])]
            elif view["state"] == "guaranteed":
                used[view["ue"]] += demand["main"]
        assert all(used[ue] <= self.capacity[ue] for ue in UES)

    def listen(self, body):
        if "termCause" in body:
            self.heard[body["resUri"]] = ("terminating", None)
        for each in body.get("events", []):
            if each["event"] in OUTCOMES:
                applied = each.get("appliedQosRef")
                good = each["event"] in (ALLOCATED, GUARANTEED) and not applied
                state = "guaranteed" if good else "notGuaranteed"
                self.heard[self.names[body["notifCorreId"]]] = (state, applied)


TestHistory = History.TestCase
TestHistory.settings = settings(max_examples=20, stateful_step_count=30)
