"""Cells that UEs share, and handover between them."""

import pytest

from tests.support.northbound import EES, NEF
from tests.support.sim import ALLOCATED, FAILED, GUARANTEED, NOT_GUARANTEED, UE, event

LOST = [event(FAILED), "ALL_SDF_DEACTIVATION"]


def on(number, **changes):
    return {"ueIpAddr": {"ipv4Addr": f"10.45.0.{number}"}, **changes}


@pytest.fixture
async def sim(start_sim):
    cells = {"hall": {"capacityDl": "100 Mbps"}, "yard": {"capacityDl": "25 Mbps"}}
    return await start_sim(cells=cells, network={"cell": "hall"})


async def test_five_flows_fill_the_cell_exactly_and_the_sixth_is_told_who_is_in_the_way(sim):
    first, *_ = [await sim.established(**on(n)) for n in range(2, 7)]
    cell = await sim.control("GET", "/cells/hall")
    assert (cell["shareDl"], cell["leftDl"], cell["leftUl"]) == (1, "0 bps", "1 Gbps")
    assert [(each["ue"], each["shareDl"]) for each in cell["holders"]] == [
        (f"10.45.0.{n}", 0.2) for n in range(2, 7)
    ]
    await sim.create(**on(7))
    assert await sim.events() == LOST
    (reason,) = (each for each in await sim.summaries("decision") if "needs" in each)
    assert reason.startswith("gold needs 20 Mbps downlink, 20% of cell hall, 0% (0 bps) is left")
    assert first.rpartition("/")[2] in reason
    assert await sim.control("PATCH", "/cells/hall", cell) == cell | {
        "own": (await sim.control("GET", "/cells/hall"))["own"]
    }


async def test_a_ue_at_the_edge_costs_its_neighbours_on_every_api(sim):
    await sim.established()
    await NEF.established(sim, ueIpv4Addr="10.45.0.3")
    await EES.established(sim, ueIpv4Addr="10.45.0.4", altQosReference=["silver"])
    await sim.set_ue(capacityDl="30 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED, "silver")]
    await sim.set_ue(capacityDl="25 Mbps")
    assert await sim.events() == [event(NOT_GUARANTEED)]
    await sim.control("PATCH", "/cells/hall", {"capacityDl": "200 Mbps"})
    assert await sim.events() == [event(GUARANTEED)]


async def test_a_handover_reports_only_a_change_and_the_source_moves_up(sim):
    await sim.set_ue("10.45.0.9", cell="yard")
    await sim.established(**on(9))
    await sim.established(altQosReferences=["silver"])
    await sim.control("PATCH", "/cells/hall", {"capacityDl": "30 Mbps"})
    await sim.established(**on(3, altQosReferences=["bronze"]))

    await sim.set_ue(cell="yard")
    assert sorted(await sim.events(), key=str) == [
        event(GUARANTEED),
        event(NOT_GUARANTEED, "silver"),
    ]
    await sim.set_ue(cell="")
    assert await sim.events() == [event(GUARANTEED)]
    await sim.set_ue(cell="yard")
    await sim.events()
    await sim.set_ue("10.45.0.3", cell="yard")
    assert await sim.events() == LOST
    await sim.set_ue("10.45.0.9", cell="hall")
    assert await sim.events() == [event(GUARANTEED)]


async def test_the_order_in_a_cell_survives_a_restart(sim):
    await sim.set_ue("10.45.0.3", cell="yard")
    older = await sim.established(altQosReferences=["silver"])
    await sim.established(**on(3, altQosReferences=["silver"]))
    await sim.set_ue(cell="yard")
    await sim.control("PATCH", "/cells/yard", {"capacityDl": "26 Mbps"})
    await sim.events()
    before = await sim.items("/cells")
    await sim.restart()
    assert (await sim.items("/cells"), await sim.events()) == (before, [])
    assert (await sim.view(older))["appliedQosRef"] == "silver"


async def test_when_all_move_none_hears_of_room_that_it_is_leaving(sim):
    await sim.control("PATCH", "/cells/hall", {"capacityDl": "25 Mbps"})
    for number in (2, 3):
        await sim.established(**on(number, altQosReferences=["silver"]))
    await sim.control("PATCH", "/network", {"cell": "yard"})
    assert await sim.events() == []
    assert (await sim.control("GET", "/cells/yard"))["sessions"] == 2


async def test_the_members_of_a_group_share_the_cell(sim):
    group = "extgroupid-line@example.com"
    for number in (2, 3):
        await sim.set_ue(f"10.45.0.{number}", cell="yard", groups=[group])
    await sim.create(ueIpAddr=None, externalGroupId=group, altQosReferences=["silver"])
    assert await sim.events() == [event(ALLOCATED), event(ALLOCATED, "silver")]


@pytest.mark.parametrize(
    ("asked", "met"),
    [
        ({"qosReference": "5qi-82"}, False),
        ({"qosReference": "5qi-84"}, True),
        # 1% of the packets take over 10.84 ms, and 0.01% over 14.7.
        ({"tscQosReq": {"req5Gsdelay": 12}}, True),
        ({"tscQosReq": {"req5Gsdelay": 11}}, False),
        ({"tscQosReq": {"req5Gsdelay": 15, "reqPer": "1E-4"}}, False),
        ({"tscQosReq": {"req5Gsdelay": 16, "reqPer": "1E-4"}}, True),
    ],
)
async def test_late_is_lost(sim, asked, met):
    await sim.control("PATCH", "/cells/hall", {"preset": "midband"})
    await sim.create(**asked)
    assert await sim.events() == ([event(ALLOCATED)] if met else LOST)


async def test_each_level_beats_the_delay_beneath_it(sim):
    location, slow = await sim.established(), [[0, 1], [0.9, 2], [1, 50]]
    for path, patch, told in [
        ("/network", {"delayQuantilesDl": slow}, NOT_GUARANTEED),
        ("/cells/hall", {"delayDlMs": 3}, GUARANTEED),
        (f"/ues/{UE}", {"delayQuantilesDl": slow, "delayDlMs": 1}, NOT_GUARANTEED),
    ]:
        await sim.control("PATCH", path, patch)
        assert await sim.events() == [event(told)]
    reason = (await sim.view(location))["profiles"][0]["shortfall"]
    assert reason == "allows 10 ms, but 8.33% of downlink packets are later, and 2% may be"


async def test_bad_input_names_its_cause_and_changes_nothing(sim):
    paths = ("/network", "/ues", "/cells")
    before = [await sim.control("GET", path) for path in paths]
    for method, path, body, status, words in [
        ("PATCH", f"/ues/{UE}", {"cell": "yrad"}, 400, "not a cell; did you mean yard?"),
        ("PATCH", "/network", {"cell": "x"}, 400, "the cells are: hall, yard"),
        ("PATCH", "/cells/new", {"preset": "mmwave"}, 400, "one of midband, urllc"),
        ("PATCH", "/cells/hall", {"delayQuantilesDl": [[0.5, 1], [1, 2]]}, 400, "share 0 to 1"),
        ("PATCH", "/network", {"delayQuantilesUl": [[0, 3], [1, 2]]}, 400, "2 ms follows 3 ms"),
        ("PATCH", "/network", {"delayQuantilesUl": [[0, 1], [2, 2], [1, 3]]}, 400, "rising shares"),
        ("PATCH", "/network", {"delayQuantilesUl": [[0, 1], [1]]}, 400, "2 to 2 items"),
        ("DELETE", "/cells/hall", None, 409, "in use, by network.cell"),
        ("DELETE", "/cells/hal", None, 404, "did you mean hall?"),
    ]:
        assert words in (await sim.control(method, path, body, status=status)).body["detail"]
    assert [await sim.control("GET", path) for path in paths] == before


async def test_a_deleted_cell_stays_so_until_a_reset(sim):
    await sim.control("DELETE", "/cells/yard")
    await sim.control("PATCH", "/cells/dock", {})
    await sim.restart()
    assert [each["name"] for each in await sim.items("/cells")] == ["dock", "hall"]
    await sim.control("POST", "/reset")
    await sim.restart()
    assert [each["name"] for each in await sim.items("/cells")] == ["hall", "yard"]


async def test_a_cell_that_has_left_the_configuration_is_named(sim):
    await sim.set_ue(cell="yard")
    location = await sim.established()
    await sim.restart(cells={"yard": None})
    assert "cell yard is no longer configured" in (await sim.summaries("decision"))[0]
    assert (await sim.view(location))["state"] == "guaranteed"
