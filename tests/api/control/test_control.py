import pytest

from tests.support.sim import ALLOCATED, NOT_GUARANTEED, SESSIONS, UE, event
from tsctsf.models.ts29514 import TERMINATION_CAUSES


async def test_null_takes_a_condition_back_to_its_configured_value(start_sim):
    sim = await start_sim(network={"delayDlMs": 3})
    changed = await sim.control("PATCH", "/network", {"delayDlMs": 7.5, "capacityUl": "1 Mbps"})
    assert (changed["delayDlMs"], changed["capacityDl"]) == (7.5, "1 Gbps")
    plain_json = {"Content-Type": "application/json"}
    restored = await sim.control("PATCH", "/network", {"delayDlMs": None}, headers=plain_json)
    assert (restored["delayDlMs"], restored["capacityUl"]) == (3, "1 Mbps")


@pytest.mark.parametrize(
    ("written", "canonical"),
    [("2001:DB8:0::01", "2001:db8::1"), ("02:AB:00:00:00:01", "02-ab-00-00-00-01")],
)
async def test_a_ue_is_one_however_its_address_is_spelt(sim, written, canonical):
    shown = await sim.set_ue(written, delayUlMs=2)
    assert shown == {"address": canonical, "delayUlMs": 2}
    assert await sim.control("PATCH", f"/ues/{canonical}", shown) == shown
    assert await sim.items("/ues") == [shown]
    await sim.control("DELETE", f"/ues/{written}")
    await sim.control("GET", f"/ues/{canonical}", status=404)


async def test_built_in_profiles_can_be_overridden_but_not_removed(sim):
    await sim.control("PUT", "/qos-profiles/tin", {"pdbMs": 99}, status=201)
    await sim.control("PUT", "/qos-profiles/5qi-82", {"pdbMs": 1}, status=200)
    await sim.control("DELETE", "/qos-profiles/5qi-82")
    await sim.control("DELETE", "/qos-profiles/5qi-82", status=403)
    await sim.control("DELETE", "/qos-profiles/gold")
    profiles = {each["name"]: each for each in await sim.items("/qos-profiles", limit=7)}
    assert profiles["5qi-82"] == {"name": "5qi-82", "pdbMs": 10, "per": "1E-4", "priority": 19}
    assert (len(profiles), "tin" in profiles, "gold" in profiles) == (25, True, False)


async def test_sessions_are_paged_and_filtered(sim):
    made = [await sim.create(afId=f"plc{n % 2}") for n in range(5)]
    page = await sim.control("GET", "/sessions?limit=2&afId=plc0")
    assert ([each["location"] for each in page["items"]], page["total"]) == (made[0:3:2], 3)
    await sim.delete(made[2])
    last = await sim.control("GET", page["next"].removeprefix("/sim/v1"))
    assert ([each["location"] for each in last["items"]], last["next"]) == ([made[4]], None)
    assert len(await sim.items("/sessions", ue=UE, state="guaranteed", search="PLC1")) == 2
    assert await sim.items("/sessions", state="paused") == []


async def test_a_session_shows_which_profile_applies_and_why(sim):
    await sim.set_ue(capacityDl="28 Mbps")
    await sim.create()
    view = await sim.view(await sim.create(altQosReferences=["silver", "bronze"]))
    assert (view["api"], view["afId"], view["ue"]) == ("tsctsf", "plc", UE)
    assert [(p["name"], p["applies"], p.get("shortfall")) for p in view["profiles"]] == [
        ("gold", False, "needs 20 Mbps downlink, 8 Mbps is left"),
        ("silver", True, None),
        ("bronze", False, None),
    ]


async def test_any_event_can_be_forced_and_is_completed(sim):
    location = await sim.established()
    path = f"/sessions/{(await sim.view(location))['id']}/events"
    forced = event(NOT_GUARANTEED, "tin", flowIds=[1])
    for body in (forced, event("QOS_MONITORING"), event("USAGE_REPORT"), event("BAT_OFFSET_INFO")):
        await sim.control("POST", path, body)
    assert await sim.events() == [
        forced,
        event(
            "QOS_MONITORING", qosMonReports=[{"ulDelays": [1], "dlDelays": [1], "rtDelays": [2]}]
        ),
        event("USAGE_REPORT", usgRep={"duration": 0, "totalVolume": 0}),
        event("BAT_OFFSET_INFO", batOffsetInfo={"ranBatOffsetNotif": 0}),
    ]
    await sim.patch(location, evSubsc=None)
    await sim.control("POST", path, forced, status=409)


async def test_any_termination_can_be_forced_and_frees_the_capacity(sim):
    await sim.set_ue(capacityDl="20 Mbps")
    for cause in TERMINATION_CAUSES:
        path = f"/sessions/{(await sim.view(await sim.create()))['id']}/terminate"
        await sim.control("POST", path, {"termCause": cause})
        assert await sim.events() == [event(ALLOCATED), cause]
    await sim.control("POST", path, status=409)


async def test_reset_goes_back_to_the_configuration(start_sim):
    sim = await start_sim(ues={UE: {"delayDlMs": 2}})
    paths = ["/network", "/ues", "/qos-profiles", "/policy", "/faults", "/sessions", "/findings"]
    before = [await sim.control("GET", path) for path in paths]
    sim.af.usual = 503
    await sim.established(suppFeat=None)
    await sim.control("PATCH", "/network", {"delayUlMs": 5})
    await sim.control("DELETE", f"/ues/{UE}")
    await sim.set_ue("10.45.0.3", connected=False)
    await sim.control("PUT", "/qos-profiles/gold", {})
    await sim.control("PATCH", "/policy", {"minPdbMs": 3})
    await sim.fault("notificationLoss")
    await sim.control("POST", "/reset")
    assert [await sim.control("GET", path) for path in paths] == before
    assert await sim.summaries("control") == ["reset"]
    await sim.restart()
    assert [await sim.control("GET", path) for path in paths] == before
    await sim.advance(60)
    assert await sim.events() == []


async def test_a_reset_of_one_af_leaves_the_others_alone(sim):
    await sim.set_ue(delayDlMs=2)
    for af_id in ("mine", "theirs"):
        await sim.create(afId=af_id)
        await sim.fault("error", status=500, afId=af_id)
    await sim.control("POST", "/reset?afId=mine")
    for path in ("/sessions", "/faults"):
        assert [each["afId"] for each in await sim.items(path)] == ["theirs"]
    assert len(await sim.items("/ues")) == 1


async def test_bad_input_names_the_key_and_changes_nothing(sim):
    session = f"/sessions/{(await sim.view(await sim.established()))['id']}"
    paths = ["/network", "/ues", "/qos-profiles", "/policy", "/faults", "/sessions", "/clock"]
    before = [await sim.control("GET", path) for path in paths]
    for method, path, body, param, words in [
        (
            "PATCH",
            "/network",
            {"delayDlMs": 9, "capacityDL": "1 bps"},
            "/capacityDL",
            "capacityDl?",
        ),
        ("PATCH", "/network", {"delay": None}, "/delay", "is not known"),
        ("PATCH", "/network", {"delayDlMs": -1}, "/delayDlMs", "a number from 0"),
        ("PATCH", "/network", {"packetErrorRate": 2}, "/packetErrorRate", "1E-5"),
        ("PATCH", f"/ues/{UE}", {"connected": "maybe"}, "/connected", "true or false"),
        ("PATCH", f"/ues/{UE}", {"snssai": {"sd": "000001"}}, "/snssai/sst", "required"),
        ("PATCH", "/ues/robot", {}, "{address}", "MAC address"),
        ("PUT", "/qos-profiles/gold", {"pdb": 5}, "/pdb", "pdbMs?"),
        ("PATCH", "/policy", {"allowedAfs": "a,b"}, "/allowedAfs", "an array"),
        ("POST", "/faults", {"type": "latncy"}, "/type", "latency?"),
        ("POST", "/faults", {"status": 500}, "/type", "one of error"),
        ("POST", "/faults", {"type": "error", "status": 200}, "/status", "400 to 599"),
        ("POST", "/faults", {"type": "latency", "delayMs": 1, "afID": "x"}, "/afID", "afId?"),
        ("POST", "/faults", {"type": "pcfTimeout", "operation": "read"}, "/operation", "create"),
        ("POST", f"{session}/events", {"event": "QOS_GARANTEED"}, "/event", "QOS_GUARANTEED?"),
        ("POST", f"{session}/terminate", {"cause": "X"}, "/cause", "termCause?"),
        ("POST", "/clock/advance", {"seconds": -1}, "/seconds", "from 0"),
        ("POST", "/reset?afid=plc", None, "query afid", "afId?"),
        ("POST", "/reset?afId=", None, "query afId", "1 to"),
        ("POST", "/reset", {"afId": "plc"}, "/afId", "query"),
        ("GET", "/journal?since=x", None, "query since", "whole number"),
        ("GET", "/sessions?state=happy", None, "query state", "guaranteed"),
    ]:
        reply = await sim.control(method, path, body, status=400)
        assert (reply.refusal[2], words in reply.body["detail"]) == (param, True), reply.body
    assert [await sim.control("GET", path) for path in paths] == before
    assert await sim.events() == []


async def test_on_loopback_a_foreign_host_or_origin_is_refused(sim):
    for headers, status in [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:7777"}, 200),
        ({"Origin": sim.url}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
    ]:
        await sim.control("GET", "/network", headers=headers, status=status)


@pytest.mark.parametrize("settings", [{"host": "0.0.0.0"}, {"controlToken": "chosen"}])
async def test_a_token_guards_the_control_api_alone(start_sim, settings):
    sim = await start_sim(**settings)
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é"}):
        reply = await sim.request("POST", "/sim/v1/reset", headers=headers)
        assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
    await sim.control("GET", "/network", headers={"Host": "tsctsf.lab"})
    assert (await sim.request("POST", SESSIONS, sim.context())).status == 201
