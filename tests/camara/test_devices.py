"""One device is never taken for another, nor two spellings of one for two."""

import pytest

from tests.support import camara

RETRIEVE = f"{camara.QOD}/retrieve-sessions"
V4, V6 = {"ipv4Address": camara.SERVER}, {"ipv6Address": "2001:db8:5::10"}
PHONE = {"phoneNumber": "+491700000001"}


async def post(sim, device, server=V6, **options):
    body = camara.session() | {"device": device, "applicationServer": server}
    return await sim.request("POST", camara.SESSIONS, body, **options)


async def listed(sim, device):
    reply = await sim.request("POST", RETRIEVE, {"device": device})
    return [each["sessionId"] for each in reply.body]


def at(address):
    return {"ipv6Address": address}


def behind_nat(port):
    return {"ipv4Address": {"publicAddress": "203.0.113.5", "publicPort": port}}


async def test_every_address_of_a_subnet_is_one_device_also_after_a_restart(sim):
    first = await post(sim, at("2001:db8:b::"))
    (flow,) = (await sim.component(first.location))["medSubComps"].values()
    assert flow["fDescs"][0] == "permit out ip from 2001:db8:5::10 to 2001:db8:b::/64"
    await sim.restart()
    assert (await post(sim, at("2001:db8:b::2"))).status == 409
    await sim.set_ue("2001:db8:b::2", delayDlMs=2)
    assert (await post(sim, at("2001:db8:b::2"))).status == 409
    assert await listed(sim, at("2001:db8:b::7")) == [first.body["sessionId"]]
    assert (await post(sim, at("2001:db8:b:1::2"))).status == 201


async def test_two_configured_ues_of_one_subnet_stay_two(sim):
    for address in ("2001:db8::2", "2001:db8::3"):
        await sim.set_ue(address, delayDlMs=2)
    assert [(await post(sim, at(f"2001:db8::{n}"))).status for n in (2, 3, 3)] == [201, 201, 409]


@pytest.mark.parametrize("device", [PHONE, camara.device(), camara.device() | at("2001:db8:b::2")])
async def test_a_device_with_both_kinds_of_address_takes_its_servers(sim, device):
    if "ipv6Address" not in device:
        for address in ("10.45.0.2", "2001:db8:b::2"):
            await sim.set_ue(address, gpsi="msisdn-491700000001")
    replies = [await post(sim, device, server) for server in (V6, V4)]
    assert [(await sim.view(each.location))["ue"] for each in replies] == [
        "2001:db8:b::2",
        "10.45.0.2",
    ]
    assert await listed(sim, device) == [each.body["sessionId"] for each in replies]


async def test_a_token_for_a_phone_reaches_its_session_on_either_address(sim):
    for address in ("10.45.0.2", "2001:db8:b::2"):
        await sim.set_ue(address, gpsi="msisdn-491700000001")
    token = await sim.control("POST", "/tokens", {"ue": PHONE["phoneNumber"]})
    headers = {"Authorization": f"Bearer {token['accessToken']}"}
    body = camara.session(device=None) | {"applicationServer": V6}
    location = (await sim.request("POST", camara.SESSIONS, body, headers=headers)).location
    assert (await sim.view(location))["ue"] == "2001:db8:b::2"
    assert (await sim.request("GET", location, headers=headers)).status == 200


async def test_two_public_ports_are_two_devices(sim):
    replies = [await post(sim, behind_nat(port), V4) for port in (1000, 2000, 1000)]
    assert [each.status for each in replies] == [201, 201, 409]
    assert await listed(sim, behind_nat(2000)) == [replies[1].body["sessionId"]]
    for port in (1000, 2000):
        body = camara.assignment() | {"device": behind_nat(port)}
        assert (await sim.request("POST", camara.ASSIGNMENTS, body)).status == 201


async def test_a_sinks_410_ends_its_events_for_good_and_is_no_misconduct(sim):
    sim.af.script = [410]
    await sim.request("POST", camara.SESSIONS, camara.session(sink=sim.af.url))
    await sim.journalled("410 Gone, so it gets no more events")
    await sim.restart()
    await sim.advance(61)
    assert len(sim.af.calls) == 1
    conduct = await sim.control("GET", "/conduct?ended=true")
    assert [each for each in conduct["items"] if each["level"] == "error"] == []
