"""A scenario fares the same on a simulator of its own and on a shared one."""

import json
import os
import random

import pytest

from tests.support.scenarios import play, verdict, write
from tests.support.sim import OUTCOMES
from tsctsf.documents.annotations import members
from tsctsf.network.cells import Cell
from tsctsf.network.conditions import Conditions
from tsctsf.scenario import expect_steps, runner

QUANTILES = [[[0, 40], [1, 60]], [[0, 1], [0.9, 3], [1, 25]], [[0, 1], [1, 2]]]
VALUES = {
    "capacityDl": ["8 Mbps", "25 Mbps", "45 Mbps", "1 Gbps"],
    "capacityUl": ["500 Kbps", "3 Mbps", "1 Gbps"],
    "delayDlMs": [2, 15, 30],
    "delayUlMs": [2, 15, 30],
    "delayQuantilesDl": QUANTILES,
    "delayQuantilesUl": QUANTILES,
    "jitterMs": [0, 2],
    "packetErrorRate": ["1E-9", "1E-3"],
    "monitoringSupported": [True, False],
    "tac": ["0001", "0002"],
    "timeSource": [{"accuracyNs": 25}, {"accuracyNs": 250}, {"traceableToUtc": False}],
    "cell": ["hall", "yard", ""],
    "residenceTimeMs": [0.5, 4],
    "trafficDl": ["1 Mbps", "0 bps"],
    "trafficUl": ["1 Mbps", "0 bps"],
    "measurementFails": [True, False],
    "altQosSupported": [True, False],
    "altQosInherits": [True, False],
    "failedChangeKeepsQos": [True, False],
    "mpxMediaSupported": [True, False],
    "lostFlowIds": [[], [2]],
    "batOffsetMs": [0, 2],
    "preferredPeriodMs": [0, 8],
    "upNode": [1, 2],
    "ptpCaps": [[{"instanceTypes": ["BOUNDARY_CLOCK"]}]],
    "portFaulty": [True, False],
    "ptpAllowed": [True, False],
    "astiAllowed": [True, False],
    "timeAuthorization": [{}],
    "timeBudgetNs": [100, 900],
    "coreTimeErrorNs": [10, 500],
    "deviceTimeErrorNs": [10, 500],
}
# The keys whose inheritance has rules of its own come up most.
OFTEN = ["cell", "capacityDl", "delayDlMs", "delayUlMs", "delayQuantilesDl", "delayQuantilesUl"]
# The address of each, and how a request names it.
UES = [
    ("10.45.0.2", {"ueIpAddr": {"ipv4Addr": "10.45.0.2"}}),
    ("2001:db8::2", {"ueIpAddr": {"ipv6Addr": "2001:db8::2"}}),
    ("2001:db8:1::", {"ueIpAddr": {"ipv6Prefix": "2001:db8:1::/64"}}),
    ("2001:db8:2::7", {"ueIpAddr": {"ipv6Prefix": "2001:db8:2::/64"}}),
    ("02-00-00-00-00-0a", {"ueMac": "02-00-00-00-00-0A"}),
    ("10.45.0.8", {"ueId": "msisdn-491700000008"}),
    ("10.45.0.9", {"externalGroupId": "extgroupid-line@example.com"}),
]
IDENTITIES = {
    "10.45.0.8": {"gpsi": "msisdn-491700000008"},
    "10.45.0.9": {"groups": ["extgroupid-line@example.com"]},
}


def conditions(dice, model=Conditions, *, nulls=False):
    possible = [key for key in [*VALUES, *OFTEN * 4] if key in members(model)]
    keys = dice.choices(possible, k=dice.randint(1, 4))
    return {key: dice.choice(VALUES[key] + [None] * nulls) for key in keys}


def create(dice, name):
    body = {
        "afId": "plc",
        "appId": "motion",
        "suppFeat": "1FF",
        "tscQosReq": {"reqGbrDl": "20 Mbps", "reqGbrUl": "1 Mbps", "req5Gsdelay": 21},
        "altQosReqs": [{"altQosParamSetRef": "slow", "gbrDl": "2 Mbps", "gbrUl": "100 Kbps"}],
        "evSubsc": {"events": OUTCOMES},
    }
    return {"create": {"as": name, "body": body | dice.choice(UES)[1]}}


def generate(seed, folder):
    dice = random.Random(seed)
    steps = [create(dice, "first")]
    for number in range(14):
        kind = dice.choice(["create", "setNetwork", "setNetwork", "setUe", "setCell", "trace"])
        if kind == "create":
            steps.append(create(dice, f"s{number}"))
        elif kind == "setNetwork":
            steps.append({kind: conditions(dice, nulls=True)})
        elif kind == "setUe":
            steps.append({kind: {"ue": dice.choice(UES)[0], **conditions(dice, nulls=True)}})
        elif kind == "setCell":
            name = dice.choice(["hall", "yard"])
            steps.append({kind: {"name": name, **conditions(dice, Cell, nulls=True)}})
        else:
            rows = [f"{at},{dice.choice([2, 30])},{dice.choice(['hall', 'yard'])}" for at in (0, 1)]
            (folder / f"{number}.csv").write_text("\n".join(["time,delayDlMs,cell", *rows]))
            whose = dice.choice([{}, {}, {"ue": dice.choice(UES)[0]}])
            steps.append({"trace": {"file": f"{number}.csv", **whose}})
        steps.append({"expectNoFindings": {}})
    scenario = {
        "network": conditions(dice),
        "cells": {"hall": conditions(dice, Cell), "yard": {"preset": "urllc"}},
        "ues": IDENTITIES,
        "steps": steps,
    }
    (folder / "generated.json").write_text(json.dumps(scenario))
    return folder / "generated.json"


def test_every_condition_is_generated():
    assert VALUES.keys() == members(Conditions).keys()


@pytest.mark.parametrize("seed", range(int(os.environ.get("TSCTSF_GENERATED_SCENARIOS", 8))))
async def test_generated_scenarios_play_alike_both_ways(sim, tmp_path, monkeypatch, seed):
    seen = []

    async def look(running, step):
        """In place of the check: each session's conditions and state, and its events so far."""
        await expect_steps.expect_no_findings(running, step)
        for session in running.sessions.values():
            view = await running.control.call("GET", f"/sessions/{session.session_id}")
            state = view["state"], view["appliedQosRef"], view["requestedPdbMs"]
            events = [{k: v for k, v in each.items() if k != "resUri"} for each in session.unread]
            seen[-1].append((step.line, session.name, view["conditions"], state, events))

    monkeypatch.setitem(runner.STEPS, "expectNoFindings", look)
    path = generate(seed, tmp_path)
    for url in (None, sim.url):
        seen.append([])
        assert verdict(await play(path, url)) == ("passed", None)
    assert seen[0] == seen[1]
    assert await sim.items("/overlays") == []


@pytest.mark.parametrize("shared", [False, True])
async def test_a_plain_delay_replaces_the_quantiles_of_the_header(sim, tmp_path, shared):
    opening = "network: {delayQuantilesDl: [[0, 40], [1, 60]]}\nsteps:\n"
    steps = [
        "setNetwork: {delayDlMs: 2}",
        "create: {as: a, body: {afId: a, ueMac: 02-00-00-00-00-01, tscQosReq: {req5Gsdelay: 21}}}",
        "expectSession: {session: a, state: guaranteed}",
    ]
    path = write(tmp_path, *steps, opening=opening)
    assert verdict(await play(path, sim.url if shared else None)) == ("passed", None)


async def test_what_a_ue_was_found_with_hides_none_of_the_scenarios_conditions(sim, tmp_path):
    found = await sim.set_ue(capacityDl="1 Gbps", delayQuantilesDl=[[0, 1], [1, 2]])
    steps = [
        "setNetwork: {capacityDl: 8 Mbps}",
        "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED, appliedQosRef: silver}",
        "setQosProfile: {name: silver, pdbMs: 20}",
        "setUe: {ue: 10.45.0.2, delayDlMs: 30}",
        "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED, appliedQosRef: null}",
    ]
    assert verdict(await play(write(tmp_path, *steps), sim.url)) == ("passed", None)
    assert await sim.items("/ues") == [found]
