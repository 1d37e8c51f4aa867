"""A request that can have no effect gets a remark, on every API."""

import pytest

from tests.support import camara
from tests.support.northbound import NEF
from tests.support.sim import UE


async def remarks(sim):
    return [
        e["summary"]
        for e in await sim.journal(kind="decision")
        if e.get("details", {}).get("ignored")
    ]


def flow(text):
    return {"flowInfo": [{"flowId": 1, "flowDescriptions": [text]}]}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"permit out ip from {UE} to any", "its ends are swapped"),
        (f"permit in 17 from any to {UE} 80", "its ends are swapped"),
        ("permit out ip from 10.45.0.0/16 to 192.0.2.10", "its ends are swapped"),
        (
            "permit out ip from any to 10.45.0.3",
            f"its destination is 10.45.0.3, and the UE is {UE}",
        ),
        ("permit in ip from any to 2001:db8::1", "its server has an IPv6 address"),
        (f"permit out 17 from any 0 to {UE}", "no packet has port 0"),
        ("permit out ip from 10.45.0.0/16 to any", None),
        ("permit out ip from any to 10.0.0.0/8", None),
        (f"permit in ip from {UE} to 0.0.0.0/0", None),
    ],
)
async def test_a_filter_that_no_packet_of_its_ue_can_match(sim, text, reason):
    await sim.create(**flow(text))
    await NEF.create(sim, **flow(text))
    assert [f"matches no packet: {reason}" in each for each in await remarks(sim)] == [
        True
    ] * 2 * bool(reason)


async def test_it_is_said_once_also_for_a_patch_a_gpsi_and_camara(sim):
    await sim.set_ue(gpsi="msisdn-491700000001")
    location = await sim.create(ueIpAddr=None, ueId="msisdn-491700000001", suppFeat="20")
    for _ in range(2):
        await sim.patch(location, **flow(f"permit out ip from {UE} to any"))
    body = camara.session() | {"applicationServer": {"ipv6Address": "2001:db8::1"}}
    await sim.request("POST", camara.SESSIONS, body)
    assert ["swapped" in each for each in await remarks(sim)] == [True, False, False]


async def test_a_new_reference_that_individual_parameters_override(sim):
    location = await sim.create(tscQosReq={"reqGbrDl": "1 Mbps"})
    await sim.patch(location, tscQosReq={"reqGbrDl": "2 Mbps"})
    assert await remarks(sim) == []
    await sim.patch(location, qosReference="silver")
    await sim.patch(location, qosReference="bronze", tscQosReq=None)
    (remark,) = await remarks(sim)
    assert remark.startswith('the new qosReference "silver" has no effect, since tscQosReq')
