"""Random changes to monitored sessions, some of which fail and keep their earlier QoS.

A restart builds everything afresh from the store, so it must change nothing that an AF can see.
"""

import os
import random

import pytest

from tests.support.sim import OUTCOMES

SEEDS = int(os.environ.get("TSCTSF_FUZZ_EXAMPLES", 4)) // 2
UES = [f"10.46.0.{n}" for n in range(4)]
PLAN = {
    "reqQosMonParams": ["DOWNLINK_DATA_RATE", "DOWNLINK_CONGESTION"],
    "repFreqs": ["PERIODIC", "EVENT_TRIGGERED"],
    "repPeriod": 10,
    "waitTime": 10,
    "conThreshDl": 0,
}
PAUSE = {"startTime": "2020-01-01T00:00:00Z", "stopTime": "2040-01-01T00:00:00Z"}


async def change_something(sim, dice, locations):
    def rate(most):
        return f"{dice.randrange(most)} Mbps"

    asked = {
        "tscQosReq": {"reqGbrDl": rate(70), "reqMbrDl": "90 Mbps", "priority": dice.randint(1, 3)},
        "evSubsc": {"events": [*OUTCOMES, "QOS_MONITORING"][: dice.randint(4, 7)], "qosMon": PLAN},
        "tempInValidity": dice.choice([None, None, None, PAUSE]),
    }
    conditions = [
        {"cell": dice.choice(["hall", "yard", ""])},
        {"trafficDl": rate(120)},
        {"capacityDl": rate(200)},
        {"connected": dice.random() < 0.8},
    ]
    match dice.choice("ccpppduuuun") if locations else "c":
        case "c":
            reply = await sim.post(ueIpAddr={"ipv4Addr": dice.choice(UES)}, **asked)
            locations += [reply.location] if reply.status == 201 else []
        case "p":
            await sim.patch(dice.choice(locations), **asked)
        case "d":
            await sim.delete(locations.pop(dice.randrange(len(locations))))
        case "u":
            await sim.set_ue(dice.choice(UES), **dice.choice(conditions))
        case "n":
            change = {"capacityDl": rate(150), "busyUes": dice.choice([0, 0, 2])}
            await sim.control("PATCH", f"/cells/{dice.choice(['hall', 'yard'])}", change)


async def one_period(sim, locations):
    await sim.advance(10)
    await sim.events()
    await sim.advance(10)
    views = [await sim.view(each) for each in locations]
    return sorted(map(str, await sim.events())), [(v["state"], v["profiles"]) for v in views]


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_a_restart_changes_no_report_and_no_profile(start_sim, seed):
    cells = {name: {"capacityDl": "100 Mbps"} for name in ("hall", "yard")}
    network = {"cell": "hall", "failedChangeKeepsQos": True, "trafficDl": "30 Mbps"}
    sim, dice, locations = await start_sim(cells=cells, network=network), random.Random(seed), []
    reports = 0
    for _ in range(3):
        for _ in range(25):
            await change_something(sim, dice, locations)
        before = await one_period(sim, locations)
        await sim.restart()
        assert await one_period(sim, locations) == before
        reports += len(before[0])
    assert reports
