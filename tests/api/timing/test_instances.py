"""PTP instances and their ports."""

from tests.support import timing as t
from tests.support.timing import (
    GPSI,
    HOLDOVER,
    LOCKED,
    OTHER_SUPI,
    OTHER_UE,
    SUPI,
    configuration,
    subscription,
)

BOTH = {"supis": [SUPI, OTHER_SUPI]}
NOT_AUTHORIZED = 403, "UE_SERVICE_NOT_AUTHORIZED"


def state(nwtt, dstt, nwtt_verdict="ACCEPTABLE", dstt_verdict="ACCEPTABLE"):
    port = {"supi": SUPI, "state": dstt, "clkQltIndOfDstt": dstt_verdict}
    ports = {} if dstt is None else {"stateOfDstts": [port]}
    return {"stateNwtt": nwtt, "clkQltIndOfNwtt": nwtt_verdict, **ports}


async def test_the_life_of_an_instance(sim, time):
    under = await time.subscribe()
    reply = await time.post(configuration, under)
    assert reply.location.startswith(f"{under}/configurations/")
    assert (await sim.request("GET", reply.location)).body == configuration(time.url) == reply.body
    up = {"stateNwtt": True, "stateOfDstts": [{"supi": SUPI, "state": True}]}
    assert await time.bodies("/ports") == [{"configNotifId": "c1", "stateOfConfig": up}]
    assert (await time.put(configuration, reply.location, gmEnable=True)).status == 200
    assert await time.states() == [up]
    elsewhere = reply.location.replace(under, await time.subscribe())
    assert (await sim.request("GET", elsewhere)).status == 404
    assert (await sim.request("DELETE", reply.location)).status == 204
    await sim.set_ue(portFaulty=True)
    assert (await sim.calls(), await sim.findings()) == ([], [])


async def test_it_goes_with_its_subscription(sim, time):
    under = await time.subscribe()
    await time.established(configuration, under, tempValidity={"stopTime": "2031-01-01T00:00:00Z"})
    await sim.request("DELETE", under)
    await sim.restart()
    assert await sim.items("/sessions") == []
    assert (await sim.control("GET", "/clock"))["timers"] == 0
    assert (await time.post(configuration, under)).status == 404


async def test_a_handover_out_of_the_area_takes_that_port_down(sim, time):
    under = await time.subscribe(**BOTH)
    location = await time.established(configuration, under, covReq=t.IN_THE_HALL)
    await sim.set_ue(cell="yard")
    assert await time.ports() == [{SUPI: False}]
    view = await sim.view(location)
    assert view["state"] == "degraded"
    assert [each["reason"] for each in view["explanation"]["ues"]] == [
        "the port is up",
        "the port is down: TAC 0000B2 is outside the requested area",
        "the port is up",
    ]
    await sim.set_ue(cell="hall")
    await time.set_cell("hall", tac="00b2")
    assert await time.ports() == [{SUPI: True}, {SUPI: False, OTHER_SUPI: False}]


async def test_a_poor_clock_in_the_cell_takes_the_port_down(sim, time):
    await time.create(configuration, **LOCKED)
    await time.set_cell("yard", timeSource=HOLDOVER)
    await sim.set_ue(cell="yard")
    await time.set_cell("yard", timeSource=None)
    down = state(True, False, dstt_verdict="NON_ACCEPTABLE")
    assert await time.states() == [state(True, True), down, state(True, True)]


async def test_a_upfs_clock_matters_to_ds_tts_only_when_it_is_their_grandmaster(time):
    location = await time.established(configuration, **LOCKED)
    await time.set_node(timeSource=HOLDOVER)
    assert await time.states() == [state(False, None, "NON_ACCEPTABLE")]
    await time.put(configuration, location, gmEnable=True, **LOCKED)
    await time.set_node(timeSource=None)
    down = state(False, False, "NON_ACCEPTABLE", "NON_ACCEPTABLE")
    assert await time.states() == [down, state(True, True)]


async def test_ports_can_be_faulty_disabled_or_barred(sim, time):
    location = await time.established(configuration, await time.subscribe(**BOTH))
    for key, value in (("portFaulty", True), ("ptpAllowed", False)):
        await sim.set_ue(**{key: value})
        await sim.set_ue(**{key: None})
        assert await time.ports() == [{SUPI: False}, {SUPI: True}]
    await time.set_node(portFaulty=True)
    await time.set_node(portFaulty=None)
    assert await time.states() == [{"stateNwtt": False}, {"stateNwtt": True}]
    ports = [{"gpsi": GPSI, "ptpEnable": False}, {"n6Ind": True, "ptpEnable": False}]
    await time.put(configuration, location, reqPtpIns={"portConfigs": ports})
    members = [{"supi": SUPI, "state": False}, {"supi": OTHER_SUPI, "state": True}]
    assert await time.states() == [{"stateNwtt": False, "stateOfDstts": members}]


async def test_a_released_session_leaves_and_rejoins_only_by_put(sim, time):
    location = await time.established(configuration)
    await sim.set_ue(connected=False)
    assert await time.ports() == [{SUPI: False}]
    await sim.set_ue(connected=True)
    await sim.restart()
    await time.set_cell("hall", tac="0000A2")
    assert await time.ports() == []
    assert "next PUT" in (await sim.view(location))["explanation"]["ues"][1]["reason"]
    await time.put(configuration, location)
    assert await time.ports() == [{SUPI: True}]


async def test_members_are_on_its_node_and_support_it(sim, time):
    await sim.set_ue(OTHER_UE, upNode=2**64 - 1)
    under = await time.subscribe(**BOTH)
    await time.create(configuration, under, upNodeId=2**64 - 1)
    assert await time.ports() == [{OTHER_SUPI: True}]
    await time.create(configuration, under, reqPtpIns={"instanceType": "BOUNDARY_CLOCK"})
    assert await time.ports() == [{}]
    unknown = await time.post(configuration, under, upNodeId=3)
    assert unknown.refusal == (400, "MANDATORY_IE_INCORRECT", "/upNodeId")
    await time.set_node(gmCapables=[])
    assert (await time.post(configuration, under, gmEnable=True)).refusal[2] == "/gmEnable"
    await time.set_node(ptpCaps=[{"transProtocols": ["IPV4"]}])
    assert (await time.post(configuration, under)).refusal[2] == "/reqPtpIns"


async def test_members_follow_a_change_of_the_subscription(sim, time):
    under = await time.subscribe(**BOTH)
    await time.established(configuration, under)
    await time.put(subscription, under, supis=None, gpsis=[GPSI])
    await sim.set_ue(portFaulty=True)
    assert await time.ports() == [{OTHER_SUPI: False}, {GPSI: False}]


async def test_a_put_changes_nothing_that_is_fixed_or_refused(sim, time):
    location = await time.established(configuration)
    for change, pointer in (
        ({"upNodeId": 2}, "/upNodeId"),
        ({"timeDom": 21}, "/timeDom"),
        ({"reqPtpIns": {"protocol": "IPV4"}}, "/reqPtpIns/protocol"),
        ({"timeSyncErrBdgt": 1}, "/timeSyncErrBdgt"),
    ):
        assert (await time.put(configuration, location, **change)).refusal[::2] == (403, pointer)
    assert (await sim.request("GET", location)).body == configuration(time.url)
    assert await sim.calls() == []


async def test_the_validity_runs_on_the_simulated_clock(sim, time):
    def minutes(start, stop):
        return {"startTime": f"2030-01-01T00:{start}:00Z", "stopTime": f"2030-01-01T00:{stop}:00Z"}

    location = await time.create(configuration, tempValidity=minutes(10, 30))
    await sim.advance(599)
    assert (await time.ports(), (await sim.view(location))["state"]) == ([{SUPI: False}], "waiting")
    await sim.advance(1)
    assert await time.ports() == [{SUPI: True}]
    await time.put(configuration, location, tempValidity=minutes(20, 40))
    assert await time.ports() == [{SUPI: False}]
    await sim.restart()
    await sim.advance(1799)
    assert await time.ports() == [{SUPI: True}]
    await sim.advance(1)
    assert (await sim.calls(), (await sim.request("GET", location)).status) == ([], 404)


async def test_it_can_wait_for_the_last_instant_that_can_be_written(time):
    await time.create(configuration, tempValidity={"startTime": "9999-12-31T23:59:59-23:00"})
    assert await time.ports() == [{SUPI: False}]


async def test_the_budgets_arithmetic_is_shown(sim, time):
    under = await time.subscribe()
    await sim.set_ue(deviceTimeErrorNs=75)
    location = await time.create(configuration, under, timeSyncErrBdgt=501)
    line = "501 ns requested - 100 ns core - 75 ns device = 326 ns, so the Uu budget is 326 ns"
    assert (await sim.view(location))["explanation"]["arithmetic"] == [line]
    assert line in await sim.summaries("decision")
    await time.set_node(grandmasterBehindUe=True)
    assert (await sim.view(location))["explanation"]["arithmetic"] == [
        "501 ns requested - 100 ns core - 2 x 75 ns device = 251 ns for two radio links,"
        " so the Uu budget is 125 ns"
    ]
    refused = await time.post(configuration, under, timeSyncErrBdgt=251)
    assert refused.refusal == (*NOT_AUTHORIZED, "/timeSyncErrBdgt")
    assert "= 1 ns for two radio links, below the least" in refused.body["detail"]
    await time.create(configuration, under, timeSyncErrBdgt=176, gmEnable=True)


async def test_a_request_must_stay_within_the_ues_authorization(sim, time):
    under, january = await time.subscribe(), {"stopTime": "2030-02-01T00:00:00Z"}
    holdover = {"synchronizationState": ["LOCKED", "HOLDOVER"]}
    for granted, asked, within, pointer in (
        ({"minUuBudgetNs": 500}, {"timeSyncErrBdgt": 649}, {"timeSyncErrBdgt": 650}, None),
        ({"tacs": ["0000B2"]}, {"covReq": t.IN_THE_HALL}, {}, None),
        ({"periods": [january]}, {}, {"tempValidity": january}, "/tempValidity"),
        ({"criteria": holdover}, LOCKED, LOCKED | {"clkQltAcptCri": holdover}, "/clkQltAcptCri"),
    ):
        await sim.set_ue(timeAuthorization=granted)
        refused = await time.post(configuration, under, **asked)
        assert refused.refusal == (*NOT_AUTHORIZED, pointer or f"/{next(iter(asked))}")
        location = await time.create(configuration, under, **within)
        assert await time.ports() == [{SUPI: "tacs" not in granted}]
        await sim.request("DELETE", location)
        await sim.set_ue(timeAuthorization=None)
