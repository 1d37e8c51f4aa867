"""The time services have what every API has: storage, owners, faults, tokens and the rest."""

import aiohttp
import pytest

from tests.support import timing as t
from tests.support.process import Served
from tests.support.sim import UE
from tests.support.timing import LOCKED, SUPI, configuration, distribution, subscription
from tests.support.tokens import bearer, checking_tokens
from tsctsf import Simulator
from tsctsf.core.asti.service import AstiService
from tsctsf.core.time_sync.instances import InstanceService
from tsctsf.core.time_sync.subscriptions import SubscriptionService


async def one_of_each(time, headers=None):
    asti = await time.create(distribution, headers=headers, asTimeDisParam=LOCKED)
    under = await time.create(subscription, headers=headers)
    instance = await time.create(configuration, under, **LOCKED)
    await time.sim.calls()
    return asti, under, instance


async def test_what_was_answered_and_what_is_owed_outlast_sigkill(af, tmp_path):
    flags, af.usual = ("--db", str(tmp_path / "time.db"), "--clock", "manual"), 503
    async with Served(*flags) as served, aiohttp.ClientSession(served.url) as http:
        await http.patch(f"/sim/v1/ues/{UE}", json={"supi": SUPI})
        await http.post(t.ASTI, json=distribution(af.url, asTimeDisParam=LOCKED))
        created = await http.post(t.SUBSCRIPTIONS, json=subscription(af.url))
        under = created.headers["Location"].removeprefix(served.url)
        await http.post(f"{under}/configurations", json=configuration(af.url, **LOCKED))
        served.process.kill()
    af.usual = 204
    async with Served(*flags) as served, aiohttp.ClientSession(served.url) as http:
        await http.patch("/sim/v1/network", json={"timeSource": t.HOLDOVER})
        await http.post("/sim/v1/clock/advance", json={"seconds": 0})
        journal = await (await http.get("/sim/v1/journal?kind=delivery")).json()
    labels = sorted(entry["details"]["label"] for entry in journal["items"])
    assert labels == [t.AVAILABILITY, t.GOOD, t.POOR, "PTP_STATE", "PTP_STATE"]


async def test_a_restart_tells_only_what_the_new_configuration_has_changed(sim, time):
    await one_of_each(time)
    await sim.restart()
    assert await sim.calls() == []
    await sim.restart(cells={"hall": {"timeSource": t.HOLDOVER}})
    assert sorted(call.path for call in await sim.calls()) == ["/air", "/ports"]


async def test_the_user_agent_names_the_owner(sim, time):
    await one_of_each(time, {"User-Agent": "AF-line%201 curl/8"})
    await time.create(subscription, headers={"User-Agent": "python-requests/2"})
    views = await sim.items("/sessions", ue=UE)
    assert [(each["api"], each["afId"], each["state"]) for each in views] == [
        ("asti", "line 1", "active"),
        ("timeSync", "line 1", "reporting"),
        ("ptpInstance", "line 1", "active"),
        ("timeSync", "anonymous", "reporting"),
    ]
    async with sim.http.get(f"{sim.url}/metrics") as metrics:
        assert 'tsctsf_sessions{api="ptpInstance",state="active"} 1' in await metrics.text()
    await sim.control("POST", "/reset", params={"afId": "line 1"})
    await sim.restart()
    assert [each["afId"] for each in await sim.items("/sessions")] == ["anonymous"]
    await sim.control("PATCH", "/policy", {"allowedAfs": ["plc"]})
    assert (await time.post(distribution)).status == (await time.retrieve())["status"] == 403
    await time.create(distribution, headers={"User-Agent": "NEF-plc"})


async def test_each_service_has_its_scope_and_a_token_sees_only_its_own(start_sim, tmp_path):
    sim = await start_sim(oauth2=checking_tokens(tmp_path))
    time = t.TimeAf(sim)
    for kind, scope in ((distribution, "ntsctsf-asti"), (subscription, "ntsctsf-time-sync")):
        assert (await time.post(kind)).status == 401
        assert (await time.post(kind, headers=bearer())).status == 403
        own, foreign = bearer(scope=scope), bearer(scope=scope, sub="other")
        location = await time.create(kind, headers=own | {"User-Agent": "AF-other"})
        assert (await sim.view(location))["afId"] == "plc"
        assert (await sim.request("DELETE", location, headers=foreign)).status == 404
    assert (await time.post(configuration, location, foreign)).status == 404
    await time.create(configuration, location, own)


@pytest.mark.parametrize(("switch", "kind"), [("timeSync", subscription), ("asti", distribution)])
async def test_a_service_can_be_switched_off(start_sim, switch, kind):
    sim = await start_sim(apis={switch: False})
    assert (await t.TimeAf(sim).post(kind)).status == 404
    paths = (await sim.request("GET", "/openapi.json")).body["paths"]
    assert any("time-sync" in path for path in paths) == (switch == "asti")


async def test_faults_strike_requests_and_notifications(sim, time):
    await sim.fault("error", status=503, operation="retrieve", ue=SUPI, count=1)
    assert (await time.retrieve())["status"] == 503
    await sim.fault("notificationDuplicate", event="PTP_STATE", afId="anonymous")
    await time.create(configuration)
    assert await time.ports() == [{SUPI: True}] * 2


async def test_a_callback_that_is_not_found_is_not_blamed_on_a_suffix(sim, time):
    sim.af.usual = 404
    await time.subscribe()
    (summary,) = await sim.summaries("delivery")
    assert "404" in summary
    assert "appended" not in summary


async def test_callbacks_obey_the_allow_list(start_sim):
    time = t.TimeAf(await start_sim(notifications={"allow": ["127.0.0.1"]}))
    for kind, key in (
        (subscription, "subsNotifUri"),
        (configuration, "configNotifUri"),
        (distribution, "astiNotifUri"),
    ):
        refused = await time.post(kind, **{key: time.url.replace("127.0.0.1", "127.0.0.2")})
        assert refused.refusal[::2] == (400, f"/{key}")


async def test_events_can_be_forced(sim, time):
    asti, under, instance = (f"/sessions/{each[-36:]}" for each in await one_of_each(time))
    await sim.control("POST", f"{asti}/events", {"event": t.DISABLED})
    await sim.control("POST", f"{asti}/events", {"event": t.POOR, "gpsi": t.GPSI})
    assert await time.air() == [(SUPI, t.DISABLED), (t.GPSI, t.POOR)]
    await sim.control("POST", f"{under}/events", {"event": t.AVAILABILITY})
    assert await time.available() == [{SUPI: 1}]
    await sim.control("POST", f"{instance}/events", {"event": "PTP_STATE"})
    down = [{"supi": SUPI, "state": False}]
    await sim.control("POST", f"{instance}/events", {"event": "PTP_STATE", "stateOfDstts": down})
    assert await time.ports() == [{SUPI: True}, {SUPI: False}]
    await sim.control("POST", f"{instance}/events", {"event": t.POOR}, status=400)
    await sim.control("POST", f"{asti}/terminate", status=409)


async def test_a_change_judges_only_what_it_concerns(start_sim, monkeypatch):
    ues = {f"10.46.{n // 250}.{n % 250}": {"supi": f"imsi-{n}"} for n in range(250)}
    sim = await start_sim(ues=ues)
    time, judged = t.TimeAf(sim), []
    under = await time.create(subscription, supis=None, anyUeInd=True)
    assert [len(report) for report in await time.available()] == [200, 52]
    await time.create(distribution, supis=["imsi-1"])
    await time.create(distribution, supis=["imsi-2"])
    await time.established(configuration, under)
    await time.set_cell("yard", tac="0000B3")
    for service in (AstiService, InstanceService, SubscriptionService):

        def counting(self, resource, name, judge=service.judge):
            judged.append((resource.api, name))
            return judge(self, resource, name)

        monkeypatch.setattr(service, "judge", counting)
    await sim.set_ue("10.46.0.1", portFaulty=True)
    await time.set_cell("hall", capacityDl="10 Mbps")
    assert sorted(judged) == [(api, "imsi-1") for api in ("asti", "ptpInstance", "timeSync")]


async def test_the_python_api():
    async with Simulator(ues={UE: {"supi": SUPI}}) as tsctsf, aiohttp.ClientSession() as http:
        callback, wait = tsctsf.callback_url, tsctsf.aio.wait_for_event
        body = distribution(callback, asTimeDisParam=LOCKED)
        await http.post(f"{tsctsf.asti_url}/configurations", json=body)
        created = await http.post(
            f"{tsctsf.time_sync_url}/subscriptions", json=subscription(callback)
        )
        await http.post(
            f"{created.headers['Location']}/configurations", json=configuration(callback)
        )
        await tsctsf.aio.set_network(timeSource=t.HOLDOVER, upNodes={"1": {"portFaulty": True}})
        assert await wait(t.POOR, supi=SUPI) == {"supi": SUPI, "event": t.POOR}
        assert await wait("PTP_STATE", stateNwtt=False) == {
            "event": "PTP_STATE",
            "stateNwtt": False,
        }
        assert await wait(t.AVAILABILITY, timeSyncCapas=[{"upNodeId": 1}])


async def test_a_large_resource_is_judged_in_turns_unless_its_reports_are_counted(
    sim, time, monkeypatch
):
    monkeypatch.setattr("tsctsf.core.timing.service._UES_PER_TURN", 1)
    both = [SUPI, t.OTHER_SUPI]
    under = await time.subscribe(supis=both, maxReportNbr=2)
    await time.established(configuration, under, **LOCKED)
    await time.set_cell("hall", timeSource=t.HOLDOVER)
    assert await time.ports() == [{SUPI: False}, {t.OTHER_SUPI: False}]
    await time.set_node(asTimeRes="NTP")
    assert await time.available() == [dict.fromkeys(both, 1)]


async def test_the_journal_tells_a_ue_that_is_dropped_from_one_that_is_unknown(sim, time):
    await time.create(distribution, supis=None, interGrpId=t.INTERNAL_GROUP)
    await sim.set_ue(groups=[])
    await time.put(subscription, await time.subscribe(), supis=["imsi-9"])
    assert [each for each in await sim.summaries("decision") if "left out" in each] == [
        f"{SUPI}: left out: the request is no longer for it",
        f"{SUPI}: left out: the request is no longer for it",
        "imsi-9: left out: the network knows no UE with this supi",
    ]


@pytest.mark.parametrize("kind", [subscription, configuration, distribution])
@pytest.mark.parametrize(
    ("features", "cause"),
    [("F", "UE_SERVICE_NOT_AUTHORIZED"), ("7", "REQUESTED_SERVICE_NOT_AUTHORIZED")],
)
async def test_an_af_that_is_not_allowed_gets_the_cause_of_its_features(
    sim, time, kind, features, cause
):
    under = await time.subscribe(suppFeat=features)
    await sim.control("PATCH", "/policy", {"allowedAfs": ["another"]})
    own = {} if kind is configuration else {"suppFeat": features}
    assert (await time.post(kind, under, **own)).refusal == (403, cause, None)
