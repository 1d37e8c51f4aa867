"""Values are compared by meaning, and a near miss is named."""

import pytest

from tests.support.northbound import NEF
from tests.support.sim import ALLOCATED, NOT_GUARANTEED, UE, event


@pytest.mark.parametrize(
    ("own", "asked", "status"),
    [
        ("internet", "internet.mnc070.mcc999.gprs", 201),
        ("Internet.MNC070.MCC999.GPRS", "internet", 201),
        ("a.b.mnc070.mcc999.gprs", "a.b.apn.epc.mnc070.mcc999.3gppnetwork.org", 201),
        ("internet.mnc070.mcc999.gprs", "internet.mnc001.mcc001.gprs", 500),
        ("internet", "internet2.mnc070.mcc999.gprs", 500),
    ],
)
async def test_a_dnn_may_carry_its_operator(start_sim, own, asked, status):
    sim = await start_sim(ues={UE: {"dnn": own}})
    assert (await sim.post(dnn=asked)).status == status


@pytest.mark.parametrize("prefix", ["2001:db8:1:2::/64", "2001:db8:1::/48", "2001:db8:1:2::4/126"])
async def test_a_prefix_finds_the_ue_within_it(start_sim, prefix):
    ues = {"2001:db8:1:2::5": {}, "2001:db8:2:2::1": {}}
    sim = await start_sim(unknownUes="reject", ues=ues)
    address = {"ipv4Addr": None, "ipv6Prefix": prefix}
    await sim.established(ueIpAddr=address)
    await sim.set_ue("[2001:DB8:1:2:0::5]", capacityDl="1 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED)]
    assert (await sim.post(ueIpAddr=address | {"ipv6Prefix": "2001:db8:1:3::/64"})).status == 500


async def test_a_group_is_found_whatever_the_case_of_its_domain(sim):
    await NEF.create(sim, ueIpv4Addr=None, extGroupId="line1@EXAMPLE.com")
    await sim.set_ue(groups=["line1@example.com"])
    assert await sim.events() == [event(ALLOCATED)]


async def test_a_fixed_attribute_may_be_repeated_in_another_spelling(sim):
    address = {"ipv4Addr": None, "ipv6Addr": "2001:db8::1"}
    location = await sim.create(ueIpAddr=address, dnn="ims", snssai={"sst": 1})
    same = {
        "ueIpAddr": {"ipv6Addr": "2001:db8:0:0:0:0:0:1"},
        "dnn": "IMS.mnc001.mcc001.gprs",
        "snssai": {"sst": 1, "sd": "FFFFFF"},
    }
    assert (await sim.patch(location, **same)).status == 200
    assert (await sim.patch(location, snssai={"sd": "000001"})).status == 403


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        (
            {"notifUri": None, "notifURI": "http://af"},
            "/notifURI is not known; did you mean notifUri?",
        ),
        ({"qosReference": None, "qos_reference": "gold"}, "did you mean qosReference?"),
        ({"apId": "a", "ueIpAddr": None, "ueIPAddr": {}}, "did you mean ueIpAddr?"),
        ({"evSubsc": {"notifCorreId": None, "notifCorrId": "1"}}, "did you mean notifCorreId?"),
    ],
)
async def test_what_is_missing_names_its_near_miss(sim, changes, hint):
    reply = await sim.post(**changes)
    assert (reply.body["cause"], reply.body["detail"][-len(hint) :]) == (
        "MANDATORY_IE_MISSING",
        hint,
    )


async def test_the_control_api_takes_typed_values_and_the_3gpp_apis_do_not(sim):
    ue = await sim.set_ue(capacityDl="20mbps", delayDlMs="0.5 s", connected="true", groups="a@b")
    wanted = {"capacityDl": "20 Mbps", "delayDlMs": 500, "connected": True, "groups": ["a@b"]}
    assert ue == {"address": UE, **wanted}
    assert (await sim.advance("5 sec"))["now"] == "2030-01-01T00:00:05.000Z"
    assert await sim.items("/sessions", state="NOT_GUARANTEED") == []
    fault = await sim.fault("PCF_TIMEOUT", delayMs="2s", afId="other")
    assert (fault["type"], fault["delayMs"]) == ("pcfTimeout", 2000)
    assert (await sim.post(tscQosReq={"reqGbrDl": "20Mbps"})).status == 400
