"""A reset leaves nothing of the requests that it overtakes."""

import asyncio

import pytest

from tests.support.northbound import NEF, PARAMETERS
from tests.support.sim import ALLOCATED

OVERTAKEN = (503, "SIMULATOR_RESET", None)


@pytest.mark.parametrize("query", ["", "?afId=plc"])
async def test_a_request_that_waits_is_refused_and_leaves_nothing(sim, query):
    await sim.fault("latency", delayMs=600_000)
    posts = (sim.post(colour="red"), NEF.post(sim), PARAMETERS.post(sim))
    waiting = asyncio.gather(*posts)
    await sim.journalled("the request waits", 3)
    await sim.control("POST", f"/reset{query}")
    assert [reply.refusal for reply in await waiting] == [OVERTAKEN] * 3
    assert (await sim.items("/sessions"), await sim.findings(), await sim.calls()) == ([], [], [])


async def test_another_afs_request_is_left_alone(sim):
    await sim.fault("latency", delayMs=300)
    waiting = asyncio.create_task(sim.post(afId="other"))
    await sim.journalled("the request waits")
    await sim.control("POST", "/reset?afId=plc")
    assert (await waiting).status == 201
    assert [each["event"] for each in await sim.events()] == [ALLOCATED]
