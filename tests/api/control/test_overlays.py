from tests.support.sim import GUARANTEED, NOT_GUARANTEED, UE, event

PATH = "/overlays/mine"


async def test_an_overlay_is_the_network_to_its_ues_alone(sim):
    await sim.established()
    other = await sim.established(ueIpAddr={"ipv4Addr": "10.45.0.3"})
    await sim.control("PUT", PATH, {"ues": [UE], "conditions": {"capacityDl": "8 Mbps"}})
    assert await sim.events() == [event(NOT_GUARANTEED)]
    assert (await sim.view(other))["state"] == "guaranteed"
    await sim.control("PATCH", PATH, {"conditions": {"capacityDl": "80 Mbps"}})
    assert await sim.events() == [event(GUARANTEED)]
    view = await sim.control("PATCH", PATH, {"conditions": {"capacityDl": None}})
    assert view == {"name": "mine", "ues": [UE], "conditions": {"capacityDl": "8 Mbps"}}
    await sim.control("DELETE", PATH)
    assert await sim.events() == [event(NOT_GUARANTEED), event(GUARANTEED)]
    assert (await sim.items("/overlays"), await sim.items("/ues")) == ([], [])


async def test_a_ue_is_in_the_overlay_that_took_it_last_until_a_reset(sim):
    for name in ("a", "b"):
        await sim.control("PUT", f"/overlays/{name}", {"ues": [UE]})
    assert [each["ues"] for each in await sim.items("/overlays")] == [[], [UE]]
    await sim.control("POST", "/reset")
    await sim.control("PATCH", "/overlays/b", {}, status=404)


async def test_bad_input_is_named_and_a_cell_in_use_stays(sim):
    for body, pointer in [
        ({"ues": ["nobody"]}, "/ues/0"),
        ({"conditions": {"cell": "hall"}}, "/conditions/cell"),
        ({"conditions": {"capacity": 1}}, "/conditions/capacity"),
    ]:
        await sim.control("PUT", PATH, {})
        for method in ("PUT", "PATCH"):
            assert (await sim.control(method, PATH, body, status=400)).refusal[2] == pointer
    await sim.control("PATCH", "/cells/hall", {})
    await sim.control("PATCH", PATH, {"conditions": {"cell": "hall"}})
    await sim.control("DELETE", "/cells/hall", status=409)
