"""Flows that no core could use are journalled. They get no finding, so they pass when strict."""

import pytest

from tests.support.northbound import EES
from tests.support.sim import FILTER, MAC

PING = "permit out icmp from any to 10.45.0.2 7"


def ip(*filters, **more):
    return {"flowInfo": [{"flowId": 3, "flowDescriptions": [*filters] or [FILTER], **more}]}


def ethernet(**flow):
    return {"ueIpAddr": None, "flowInfo": None, "ueMac": MAC, "ethFlowInfo": [flow]}


async def remarks(sim):
    entries = await sim.journal(kind="decision")
    return [each["summary"] for each in entries if each.get("details") == {"ignored": True}]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (ip(tosTC="B8"), 'flow 3 has the tosTC "B8", which is not four hexadecimal digits'),
        (ip(tosTC="b8fc"), None),
        (ip("permit out 1 from any to 10.45.0.2 7"), "protocol 1 has no ports"),
        (ip("permit in 50 from 10.45.0.2 500 to any"), "protocol 50 has no ports"),
        (ip("permit out 1 from any to 10.45.0.2", "permit in 132 from any to any 9"), None),
        (ethernet(ethType="0x8892"), 'flow 1 has the ethType "0x8892"'),
        (ethernet(ethType="8892", vlanTags=["100"]), 'has the vlanTags "100"'),
        (ethernet(ethType="8892", vlanTags=["", "A064"]), None),
        (ethernet(ethType="8892", fDesc=FILTER), "frames of ethType 8892 hold no IP packet"),
        (ethernet(ethType="86dd", fDesc="permit out 58 from any 1 to any"), "protocol 58 has no"),
    ],
)
async def test_a_flow_that_cannot_work_is_journalled(start_sim, asked, words):
    sim = await start_sim(strict=True)
    await sim.create(**asked)
    assert [words in each for each in await remarks(sim)] == [True] * bool(words)


async def test_an_update_answers_only_for_what_it_brings(sim):
    location = await EES.create(sim, ipFlows=[PING])
    await sim.patch(location, qosReference="silver")
    await sim.patch(location, ipFlows=[PING, PING])
    assert [each[:6] for each in await remarks(sim)] == ["flow 1", "flow 2"]
