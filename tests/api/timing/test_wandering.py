"""After any run of changes, what the AF has been told is what the rules give from scratch."""

import random

from tests.support import timing as t
from tests.support.sim import UE

SUPIS = {UE: t.SUPI, t.OTHER_UE: t.OTHER_SUPI}
CHANGES = {
    "cell": ["hall", "yard"],
    "connected": [True, True, False],
    "portFaulty": [False, False, True],
    "astiAllowed": [True, True, False],
}


async def test_the_afs_picture_stays_true(sim, time):
    dice, group = random.Random(16), {"supis": None, "interGrpId": t.INTERNAL_GROUP}
    await time.create(t.distribution, **group, covReq=t.IN_THE_HALL, asTimeDisParam=t.LOCKED)
    under, terms = await time.create(t.subscription, **group), {"covReq": t.IN_THE_HALL, **t.LOCKED}
    instance = await time.create(t.configuration, under, **terms)
    ues = {ue: {key: values[0] for key, values in CHANGES.items()} for ue in SUPIS}
    locked, members = {"hall": True, "yard": True}, set(SUPIS)
    told = {supi: {"asti": True} for supi in SUPIS.values()}
    for step in range(100):
        ue, key, cell = (dice.choice([*each]) for each in (SUPIS, CHANGES, locked))
        if step % 50 == 49:
            await sim.restart()
        elif step % 7 == 0:
            await time.put(t.configuration, instance, **terms)
            members = {each for each in ues if ues[each]["connected"]}
        elif step % 4 == 0:
            locked[cell] = not locked[cell]
            await time.set_cell(cell, timeSource=None if locked[cell] else t.HOLDOVER)
        else:
            ues[ue][key] = dice.choice(CHANGES[key])
            await sim.set_ue(ue, **ues[ue])
            members -= set() if ues[ue]["connected"] else {ue}
        for call in await sim.calls():
            _take(call.body, told)
        for ue, own in ues.items():
            inside, good, known = own["cell"] == "hall", locked[own["cell"]], told[SUPIS[ue]]
            assert known["available"] == own["connected"]
            assert known["port"] == (ue in members and inside and good and not own["portFaulty"])
            assert known["asti"] == (inside and own["astiAllowed"])
            assert known["clock"] == good or not known["asti"]


def _take(body, told):
    for port in body.get("stateOfConfig", {}).get("stateOfDstts", ()):
        told[port["supi"]]["port"] = port["state"]
    for event in body.get("eventNotifs", ()):
        for supi, ue in event["timeSyncCapas"][0]["ptpCapForUes"].items():
            told[supi]["available"] = "avStatus" not in ue["ptpCaps"][0]
    for each in body.get("stateConfigs", ()):
        key = "clock" if each["event"] in (t.GOOD, t.POOR) else "asti"
        value = each["event"] in (t.GOOD, t.ENABLED)
        assert told[each["supi"]].get(key) != value
        told[each["supi"]][key] = value
