import asyncio

import pytest

from tests.support.lab_core import Gate, problem


@pytest.fixture
def usual_settings(lab):
    return {"core": {"nrf": lab.nrf.url, "heartbeatSeconds": 1}}


async def readiness(sim):
    reply = await sim.request("GET", "/readyz")
    return reply.body.get("detail", reply.status)


async def test_it_registers_beats_registers_again_and_deregisters(lab, sim):
    nrf = lab.nrf
    await nrf.until(lambda: nrf.calls("PATCH"))
    ((instance_id, profile),) = nrf.profiles.items()
    service, *others = profile["nfServices"]
    offered = {each["serviceName"]: each["supportedFeatures"] for each in others}
    assert offered == {"ntsctsf-time-sync": "F", "ntsctsf-asti": "F"}
    assert (profile["nfType"], service["serviceName"]) == ("TSCTSF", "ntsctsf-qos-tscai")
    assert sim.url == "http://{ipv4Address}:{port}".format_map(service["ipEndPoints"][0])
    assert (await sim.control("GET", "/core"))["instanceId"] == instance_id
    assert await readiness(sim) == 200
    nrf.profiles.clear()
    await nrf.until(lambda: nrf.profiles)
    await sim.stop()
    assert nrf.profiles == {}
    await sim.start()
    await nrf.until(lambda: list(nrf.profiles) == [instance_id])


async def test_a_service_that_is_switched_off_is_not_registered(lab, start_sim):
    await start_sim(apis={"timeSync": False})
    await lab.nrf.until(lambda: lab.nrf.profiles)
    (profile,) = lab.nrf.profiles.values()
    assert [each["serviceInstanceId"] for each in profile["nfServices"]] == ["qos-tscai", "asti"]


async def test_an_absent_or_refusing_nrf_is_reported_and_never_stops_the_serving(lab, start_sim):
    await lab.nrf.stop()
    sim = await start_sim()
    await sim.journalled("serving goes on")
    assert f"nrf: not registered with {lab.nrf.url}: cannot connect" in await readiness(sim)
    await sim.create()
    lab.nrf.script = [problem(400, title="foreign PLMN")]
    await lab.nrf.start()
    await sim.journalled("it answers 400 foreign PLMN")
    await sim.journalled("registered with the NRF")
    assert await readiness(sim) == 200


async def test_two_instances_are_registered_side_by_side(lab, start_sim):
    sims = [await start_sim(), await start_sim()]
    await lab.nrf.until(lambda: len(lab.nrf.profiles) == 2)
    for sim in sims:
        profile = lab.nrf.profiles[(await sim.control("GET", "/core"))["instanceId"]]
        assert sim.url.endswith(f":{profile['nfServices'][0]['ipEndPoints'][0]['port']}")
        assert (await sim.create()).startswith(sim.url)
        assert len(await sim.items("/sessions")) == 1
    await sims[0].stop()
    assert list(lab.nrf.profiles) == [profile["nfInstanceId"]]


async def test_the_profile_says_where_new_bridges_go(lab, start_sim):
    instance_id = "5f3c1d2e-7a41-4b6c-9d10-0c5e8a7b1f01"
    sim = await start_sim(core={"pcf": lab.pcf.url, "instanceId": instance_id})
    await lab.nrf.until(lambda: lab.nrf.profiles)
    uri = (await sim.control("GET", "/core"))["newBridgeUri"]
    assert lab.nrf.profiles[instance_id]["defaultNotificationSubscriptions"] == [
        {"notificationType": "TSCTS_NOTIFICATION", "callbackUri": uri}
    ]


@pytest.mark.parametrize("with_bsf", [True, False])
async def test_the_pcf_is_discovered_once_and_outlives_the_nrf(lab, start_sim, with_bsf):
    lab.nrf.producers = {"PCF": (lab.pcf, ["AF"]), "BSF": (lab.bsf, ["AF"] * with_bsf)}
    sim = await start_sim(core={"pcf": "discover", "flavour": "open5gs"})
    await sim.create()
    await lab.nrf.stop()
    await sim.create()
    assert (len(lab.pcf.sessions), len(lab.bsf.seen)) == (2, 2 * with_bsf)
    asked_for = [each.query["target-nf-type"] for each in lab.nrf.calls("GET")]
    # The first create also asks which instance the PCF is, before it knows that GET works.
    assert (asked_for.count("BSF"), asked_for.count("PCF")) == (1, 1 if with_bsf else 2)


async def test_a_discovery_that_finds_nothing_points_at_the_flavour(lab, start_sim):
    lab.nrf.producers = {"PCF": (lab.pcf, ["AF"])}
    sim = await start_sim(core={"pcf": "discover"})
    await sim.journalled("is core.flavour right?")
    assert "requester of type TSCTSF" in await readiness(sim)
    assert (await sim.post()).refusal[:2] == (504, "TARGET_NF_NOT_REACHABLE")


async def test_tokens_are_fetched_once_and_again_when_refused(lab, start_sim):
    sim = await start_sim(core={"pcf": lab.pcf.url}, oauth2={"fetchTokens": True})
    await lab.nrf.until(lambda: lab.nrf.calls("PATCH"))
    await sim.create()
    await sim.create()
    lab.pcf.script = [problem(401)]
    await sim.create()
    first, second = (f"Bearer npcf-policyauthorization.{n}" for n in (2, 3))
    assert [each.headers["Authorization"] for each in lab.pcf.seen] == [first] * 3 + [second]
    assert "Authorization" not in lab.nrf.calls("PUT")[0].headers
    assert lab.nrf.calls("PATCH")[0].headers["Authorization"] == "Bearer nnrf-nfm.0"
    assert lab.nrf.calls("POST")[2].body["targetNfType"] == "PCF"
    assert "npcf-policyauthorization.2" not in str(await sim.journal())


async def test_an_expired_token_is_not_used_and_a_missing_one_is_explained(lab, start_sim):
    lab.nrf.token_seconds = -1
    core = {"pcf": lab.pcf.url, "heartbeatSeconds": 3600}
    sim = await start_sim(core=core, oauth2={"fetchTokens": True})
    await sim.journalled("registered with the NRF")
    await sim.create()
    lab.nrf.profiles.clear()
    reply = await sim.post()
    assert (reply.status, len(lab.pcf.seen)) == (504, 1)
    assert "no token for npcf-policyauthorization from the NRF: 400 invalid_client" in str(reply)


async def test_creates_share_one_wait_for_an_nrf_that_hangs(lab, start_sim):
    lab.nrf.script = [Gate() for _ in range(50)]
    sim = await start_sim(core={"pcf": "discover", "timeoutSeconds": 0.5})
    replies = await asyncio.gather(*(sim.post() for _ in range(10)))
    assert ({each.status for each in replies}, len(lab.nrf.calls("GET")) <= 4) == ({504}, True)
