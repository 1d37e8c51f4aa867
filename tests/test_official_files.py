"""The API tests validate every message when the files are at hand. These show that they are."""

import pytest

from tests.support import official
from tests.support.sim import context

pytestmark = pytest.mark.skipif(not official.AT_HAND, reason=official.WHY_NOT)


@pytest.mark.parametrize(
    "change",
    [{"afId": None}, {"qosReferense": "gold"}, {"ueMac": "02-00-00-00-00-01"}, {"suppFeat": "x"}],
)
def test_the_validation_refuses_a_wrong_body(change):
    with pytest.raises(AssertionError):
        official.check(context("http://af", **change), official.TSCTSF, "TscAppSessionContextData")


async def test_a_release_17_client_gets_release_17_messages(sim):
    reply = await sim.post(suppFeat="3", altQosReferences=["silver"])
    await sim.set_ue(capacityDl="8 Mbps", altQosSupported=False)
    calls = await sim.calls()
    official.check(reply.body, official.TSCTSF, "TscAppSessionContextData", ["rel17"])
    assert [list(call.body["events"][0]) for call in calls] == [["event"], ["event"]]
