"""POST /trace, against an advance and a PATCH for each row."""

import random

import pytest
from aiohttp import web

from tests.support.sim import UE

MONITORING = {
    "events": ["QOS_GUARANTEED", "QOS_NOT_GUARANTEED", "QOS_MONITORING"],
    "qosMon": {
        "reqQosMonParams": ["DOWNLINK"],
        "repFreqs": ["EVENT_TRIGGERED", "PERIODIC"],
        "repThreshDl": 8,
        "waitTime": 2,
        "repPeriod": 7,
    },
}


def drive(count):
    dice = random.Random(1)
    return [
        {
            "seconds": dice.choice([0, 0.1, 0.25, 1]),
            "conditions": {
                "capacityDl": f"{dice.choice([2, 8, *range(30, 50)])} Mbps",
                "delayDlMs": dice.choice([9, 1, 2, 3, 4, 5]),
            },
        }
        for _ in range(count)
    ]


async def in_batches(sim, rows, **keys):
    while rows:
        rows = rows[(await sim.control("POST", "/trace", {"rows": rows, **keys}))["played"] :]


async def heard(sim, af, play):
    """Each event with its instant. The AF asks for less at its third fall, within the callback."""
    events, falls = [], 0

    async def react(request):
        nonlocal falls
        reports = (await request.json())["events"]
        events.append(((await sim.control("GET", "/clock"))["now"], reports))
        falls += reports[0]["event"] == "QOS_NOT_GUARANTEED"
        if falls == 3 and reports[0]["event"] == "QOS_NOT_GUARANTEED":
            await sim.patch(location, qosReference="silver")
        return web.Response(status=204)

    location = await sim.established(evSubsc=MONITORING)
    af.usual = react
    await play()
    await sim.advance(0)
    af.usual = 204
    assert falls > 3
    return events, await sim.control("GET", "/network"), await sim.items("/ues")


@pytest.mark.parametrize(("path", "keys"), [(f"/ues/{UE}", {"ues": [UE]}), ("/network", {})])
async def test_a_batch_gives_the_same_events_at_the_same_instants(start_sim, af, path, keys):
    rows = drive(100)
    one, other = [await start_sim(db=":memory:") for _ in range(2)]

    async def row_by_row():
        for row in rows:
            await one.advance(row["seconds"])
            await one.control("PATCH", path, row["conditions"])

    expected = await heard(one, af, row_by_row)
    assert await heard(other, af, lambda: in_batches(other, rows, brief=True, **keys)) == expected


async def test_a_brief_journal_has_the_rows_that_matter(sim):
    await sim.established()
    since = (await sim.journal())[-1]["seq"]
    rates = [*range(30, 80), 8, 7, 6]
    rows = [{"seconds": 1, "conditions": {"capacityDl": f"{n} Mbps"}} for n in rates]
    await in_batches(sim, rows, ues=[UE], brief=True)
    entries = [e for e in await sim.journal() if e["seq"] > since and e["kind"] == "control"]
    assert [each["summary"] for each in entries] == [
        f"UE {UE}: capacityDl 8 Mbps (after 51 rows of a trace)",
        f"UE {UE}: capacityDl 6 Mbps (after 2 rows of a trace)",
    ]
    assert [each["details"]["before"] for each in entries] == [None, {"capacityDl": "8 Mbps"}]


async def test_a_condition_is_kept_however_the_address_is_spelled(sim):
    rows = [{"conditions": {"delayDlMs": 7, "delayUlMs": 8}}]
    await in_batches(sim, rows, ues=["2001:db8::1"], keep={"2001:DB8::1": ["delayDlMs"]})
    assert await sim.items("/ues") == [{"address": "2001:db8::1", "delayUlMs": 8}]


async def test_what_was_played_outlasts_a_restart(sim):
    await in_batches(sim, [{"seconds": 2, "conditions": {"delayDlMs": 7}}] * 3, ues=[UE])
    now = (await sim.control("GET", "/clock"))["now"]
    await sim.restart()
    assert (await sim.control("GET", "/clock"))["now"] == now
    assert await sim.items("/ues") == [{"address": UE, "delayDlMs": 7}]


@pytest.mark.parametrize(
    ("second", "keys", "status", "said"),
    [
        ({"conditions": {"delayDlMs": -1}}, {}, 400, "/rows/1/conditions/delayDlMs"),
        ({"conditions": {"delay": 1}}, {}, 400, "/rows/1/conditions/delay is not"),
        ({"conditions": {"cell": "yard"}}, {}, 400, "/rows/1/conditions/cell"),
        ({"conditions": {}}, {"ues": ["robot"]}, 400, "/ues/0"),
        ({"conditions": {"delayQuantilesDl": [[0, 2], [1, 1]]}}, {}, 400, "never fall"),
        ({"conditions": {}}, {"keep": {UE: ["delayDlMs"]}}, 400, "not among the ues"),
        ({"conditions": {}, "seconds": 1}, {}, 409, "the clock is real"),
    ],
)
async def test_a_bad_batch_changes_nothing(start_sim, second, keys, status, said):
    sim = await start_sim(clock="real")
    body = {"rows": [{"conditions": {"delayDlMs": 7}}, second], **keys}
    assert said in (await sim.control("POST", "/trace", body, status=status)).body["detail"]
    assert (await sim.control("GET", "/network"))["delayDlMs"] == 1
