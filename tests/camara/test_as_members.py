"""CAMARA's resources get all that the others get: storage, faults, the journal, and so on."""

import gc
import json
import sys

import pytest
import requests
from aiohttp import web

from tests.scenario.test_recording import recorded
from tests.support import camara
from tests.support.camara import CREDENTIAL, SECRET, device
from tests.support.hosts import Hosts, host_when, require_hosts, take
from tests.support.process import Served
from tests.support.sim import UE, Sim
from tsctsf import Simulator


async def test_a_restart_keeps_sessions_tokens_timers_and_what_is_owed(app, sim):
    token = await app.token(afId="mine")
    session = await app.create(token, sinkCredential=CREDENTIAL)
    sim.af.script = [503]
    assignment = await app.assign()
    before = await app.read(session, token), await app.read(assignment)
    owed = sim.af.calls[-1].body
    await sim.restart()
    assert (await app.read(session, token), await app.read(assignment)) == before
    assert (await app.post()).body["code"] == "CONFLICT"
    await sim.advance(60)
    again, expiry = await sim.calls()
    assert again.body == owed
    assert expiry.body["data"]["statusInfo"] == "DURATION_EXPIRED"
    assert expiry.headers["Authorization"] == f"Bearer {SECRET}"
    await sim.restart()
    await sim.advance(360)
    assert [each["api"] for each in await sim.items("/sessions")] == ["qosProvisioning"]


async def test_nothing_is_sent_once_the_sinks_token_has_expired(app, sim):
    await app.create(sinkCredential=CREDENTIAL | {"accessTokenExpiresUtc": "2030-01-01T00:00:30Z"})
    await sim.advance(60)
    assert await app.events() == []
    assert "expired" in (await sim.summaries("delivery"))[-1]


async def test_a_sinks_redirect_is_not_followed(app, sim, aiohttp_server):
    other = await type(sim.af)().start(aiohttp_server)

    async def redirect(request):
        return web.Response(status=307, headers={"Location": other.url})

    sim.af.script = [redirect]
    await app.create(sinkCredential=CREDENTIAL)
    await sim.journalled("given up: 307; CAMARA has no redirect")
    assert other.calls == []


async def test_a_sinks_credential_is_shown_nowhere(af, tmp_path):
    with_secret = {"sink": af.url, "sinkCredential": CREDENTIAL}
    webhook = {"notificationUrl": af.url, "notificationAuthToken": SECRET}
    good = camara.session(**with_secret)
    plain = {"credentialType": "PLAIN", "identifier": "me", "secret": SECRET}
    attempts = [
        (camara.SESSIONS, json.dumps(good)),
        (camara.SESSIONS, json.dumps(good)[:-1]),
        (camara.SESSIONS, json.dumps([good])),
        (camara.SESSIONS, json.dumps(good | {"sinkCredential": plain})),
        (camara.SESSIONS, json.dumps(good | {"sinkCredential": SECRET})),
        (
            camara.SESSIONS,
            json.dumps(good | {"sinkCredential": CREDENTIAL | {"accessToken": [SECRET]}}),
        ),
        (camara.SESSIONS, json.dumps(camara.session(sinkCredentials=CREDENTIAL))),
        (camara.ASSIGNMENTS, json.dumps(camara.assignment(**with_secret))),
        (
            f"{camara.QOD_V0}/sessions",
            json.dumps(camara.session(device=device("10.45.0.3"), webhook=webhook)),
        ),
        (
            f"{camara.QOD_V0}/sessions",
            json.dumps(camara.session(webhook=webhook | {"notificationAuthToken": SECRET * 20})),
        ),
    ]
    af.script = [500]
    async with Served("--db", ":memory:", "--clock", "manual", "--log-level", "debug") as served:
        sim = await Sim(af, {}).attach(served.url)
        seen = [await sim.request("POST", path, data=text) for path, text in attempts]
        await sim.advance(60)
        seen += [await sim.journal(), await sim.items("/findings"), await sim.items("/sessions")]
        for view in seen[-1]:
            seen.append(await sim.control("GET", f"/sessions/{view['id']}"))
        await recorded(sim, tmp_path)
        await sim.http.close()
    assert {call.headers["Authorization"] for call in af.calls} == {f"Bearer {SECRET}"}
    for shown in (*seen, served.log, (tmp_path / "r.yaml").read_text()):
        assert SECRET not in str(shown)


async def test_a_recording_leaves_out_what_was_refused_for_its_token(app, sim, tmp_path):
    three_legged = await app.token(afId="mine", ue=UE)
    location = await app.create(three_legged, device=None)
    await app.post(three_legged)
    await app.read(location, await app.token(afId="theirs"))
    await app.post(await app.token(scopes=["quality-on-demand:session:create"]))
    await app.read(location, await app.token(expiresInSeconds=0))
    await app.post(three_legged, device=None)
    scenario, warnings = await recorded(sim, tmp_path)
    assert [step.args["expect"]["status"] for step in scenario.steps if "expect" in step.args] == [
        201,
        409,
    ]
    assert ["depend on a token" in each for each in warnings] == [True] * 4
    assert "did you mean quality-on-demand:sessions:create" in str(await sim.summaries("decision"))


def test_a_strict_simulator_takes_its_own_sink_with_a_token_that_allows_it():
    with Simulator(strict=True) as simulator:
        headers = {"Authorization": f"Bearer {simulator.access_token(allow_http_sink=True)}"}
        body = camara.session(sink=simulator.callback_url)
        requests.post(f"{simulator.qod_url}/sessions", json=body, headers=headers)
        assert simulator.wait_for_event("AVAILABLE").ue == UE


async def test_a_sink_obeys_the_list_of_allowed_destinations(start_app):
    app = await start_app(notifications={"allow": ["only.example"]})
    reply = await app.post()
    assert (reply.body["code"], "notifications.allow" in reply.body["message"]) == (
        "INVALID_SINK",
        True,
    )


async def test_faults_and_forced_events_reach_it(app, sim):
    await sim.fault("error", status=503, count=1)
    assert (await app.post()).body["code"] == "UNAVAILABLE"
    location = await app.create()
    path = f"/sessions/{location.rpartition('/')[2]}"
    await sim.control("POST", f"{path}/events", {"event": "UNAVAILABLE"})
    assert (await app.events(), (await app.read(location))["qosStatus"]) == (
        ["NETWORK_TERMINATED"],
        "AVAILABLE",
    )
    await sim.control("POST", f"{path}/terminate", {"termCause": "PS_TO_CS_HO"})
    assert (await app.events(), (await app.read(location))["qosStatus"]) == (
        ["NETWORK_TERMINATED"],
        "UNAVAILABLE",
    )


async def test_metrics_count_it_and_a_reset_clears_it(app, sim):
    token = await app.token(afId="mine")
    await app.create(token)
    await app.assign()
    metrics = await (await sim.http.get(f"{sim.url}/metrics")).text()
    assert 'tsctsf_sessions{api="qod",state="guaranteed"} 1' in metrics
    assert 'seconds_count{api="qosProvisioning",operation="create",status="201"} 1' in metrics
    await sim.control("POST", "/reset?afId=mine")
    assert [each["afId"] for each in await sim.items("/sessions")] == ["camara"]
    await app.create(token)
    await sim.control("POST", "/reset")
    await app.assign()
    await sim.advance(3600)
    assert (await app.events(), len(await sim.items("/sessions"))) == ([], 1)


@pytest.mark.parametrize(
    ("api", "path"),
    [
        ("qod", camara.SESSIONS),
        ("qodV0", f"{camara.QOD_V0}/sessions"),
        ("qosProvisioning", camara.ASSIGNMENTS),
        ("qosProfiles", f"{camara.PROFILES}/retrieve-qos-profiles"),
    ],
)
async def test_each_api_can_be_switched_off(start_sim, api, path):
    sim = await start_sim(apis={api: False})
    assert (await sim.http.post(sim.url + path, json={})).status == 404


async def test_ended_sessions_free_their_memory(app, sim):
    location = await app.create(sinkCredential=CREDENTIAL)
    session = sim.app.registry.get(location[-36:])
    unshared = object()
    await sim.advance(60)
    assert sys.getrefcount(session) > sys.getrefcount(unshared)
    await sim.advance(360)
    gc.collect()
    assert sys.getrefcount(session) == sys.getrefcount(unshared)


async def test_a_real_pcf_gets_the_rule_and_loses_it_at_the_expiry(start_app, lab):
    app = await start_app(core={"pcf": lab.pcf.url, "radio": "simulated"})
    await app.create(qosProfile="QOS_S")
    (held,) = lab.pcf.sessions.values()
    assert held["medComponents"]["1"]["mirBwDl"] == "4 Mbps"
    await app.sim.advance(60)
    assert (await app.events(), lab.pcf.sessions) == (["DURATION_EXPIRED"], {})


async def test_a_relay_takes_a_session_before_an_older_assignment(app, sim):
    relay = {"ue": UE, "to": "127.0.0.1:9", "serverAddress": camara.SERVER, "serverPort": 5201}
    await sim.control("PUT", "/relays/a", relay)

    async def carrier():
        await sim.advance(0)
        return (await sim.control("GET", "/relays/a"))["uplink"]["udp"]["session"]

    assignment = await app.assign()
    assert assignment.endswith(await carrier())
    session = await app.create(applicationServerPorts={"ports": [5201]})
    assert session.endswith(await carrier())
    await sim.advance(60)
    assert assignment.endswith(await carrier())


async def test_a_programs_packets_get_the_session_that_names_their_port(app, sim):
    require_hosts()
    session = await app.create(applicationServerPorts={"ports": [5201]})
    assignment = await app.assign()
    async with Hosts(sim.url) as hosts:
        ue, server = await hosts.attach(f"--ue {UE}", f"--server {camara.SERVER}")
        for port in (5201, 5202):
            receiver = server.udp(port)
            ue.udp().sendto(b"x", (camara.SERVER, port))
            await take(receiver)
        view = await host_when(sim, UE, lambda view: len(view["flows"]) == 2)
    carriers = {flow["serverPort"]: flow["session"] for flow in view["flows"]}
    assert carriers == {5201: session[-36:], 5202: assignment[-36:]}
