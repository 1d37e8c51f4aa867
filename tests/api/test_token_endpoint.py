"""POST /oauth2/token, and what its tokens open."""

import asyncio
import base64
import json
import subprocess

import pytest
import requests

from tests.support import camara, official, timing
from tests.support.northbound import EES, MONITORING, NEF, PARAMETERS
from tests.support.scenarios import OPENING, play, verdict, write
from tests.support.sim import SESSIONS
from tests.support.tokens import bearer, checking_tokens
from tsctsf import Simulator

SECRET = "s3cr3t +/%41:\u00e4"
CLIENTS = {"clients": {"fleet": SECRET, "other": "x"}, "requireToken": True}
GRANT = "grant_type=client_credentials"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def basic(credentials):
    return {"Authorization": f"Basic {base64.b64encode(credentials.encode()).decode()}"}


async def ask(sim, form, headers=None):
    return await sim.request("POST", "/oauth2/token", data=form, headers=FORM | (headers or {}))


async def token(sim, form="", client=f"fleet:{SECRET}"):
    reply = await ask(sim, f"{GRANT}&{form}", basic(client))
    return {"Authorization": f"Bearer {reply.body['access_token']}"}


async def statuses(sim, headers):
    """Of a create on each API."""
    await sim.set_ue("10.45.0.77", supi=timing.SUPI)
    requests_ = [
        (SESSIONS, sim.context()),
        *((api.collection(), api.body(sim)) for api in (NEF, EES, PARAMETERS, MONITORING)),
        (timing.SUBSCRIPTIONS, timing.subscription(sim.af.url)),
        (camara.SESSIONS, camara.session()),
    ]
    replies = [await sim.request("POST", *each, headers=headers) for each in requests_]
    return [each.status for each in replies]


async def test_with_nothing_set_any_client_gets_a_token(sim):
    reply = await ask(sim, f"{GRANT}&client_id=anyone")
    assert reply.body | {"access_token": ""} == {
        "access_token": "",
        "token_type": "Bearer",
        "expires_in": 3600,
    }
    assert (reply.headers["Cache-Control"], reply.headers["Pragma"]) == ("no-store", "no-cache")


@pytest.mark.parametrize("source", ["endpoint", "control API"])
@pytest.mark.parametrize("with_key", [False, True])
async def test_one_token_opens_every_api(start_sim, tmp_path, source, with_key):
    own = {"clients": CLIENTS["clients"]} | checking_tokens(tmp_path) if with_key else CLIENTS
    sim = await start_sim(oauth2=own)
    assert set(await statuses(sim, {})) == {401}
    assert set(await statuses(sim, {"Authorization": "Bearer made.up"})) == {401}
    issued = (await sim.control("POST", "/tokens"))["accessToken"]
    headers = await token(sim) if source == "endpoint" else {"Authorization": f"Bearer {issued}"}
    await sim.restart()
    assert set(await statuses(sim, headers)) == {201}
    await sim.advance(3600)
    assert set(await statuses(sim, headers)) == {401}


async def test_where_none_is_demanded_a_token_of_the_control_api_is_still_ignored(sim):
    issued = await sim.control("POST", "/tokens", {"afId": "another", "expiresInSeconds": 0})
    reply = await NEF.post(sim, headers={"Authorization": f"Bearer {issued['accessToken']}"})
    assert reply.status == 201


async def test_a_signed_token_is_as_good_as_ours(start_sim, tmp_path):
    sim = await start_sim(oauth2=CLIENTS | checking_tokens(tmp_path))
    assert (await sim.request("POST", SESSIONS, sim.context(), headers=bearer())).status == 201
    for scope, status in (("other", 401), ("quality-on-demand:sessions:create", 201)):
        signed = bearer(aud="NEF", scope=scope)
        reply = await sim.request("POST", camara.SESSIONS, camara.session(), headers=signed)
        assert reply.status == status


async def test_with_a_public_key_no_stranger_gets_a_token(start_sim, tmp_path):
    sim = await start_sim(oauth2=checking_tokens(tmp_path))
    for form in ("client_id=a&client_secret=b", "nfInstanceId=a&scope=ntsctsf-qos-tscai"):
        assert (await ask(sim, f"{GRANT}&{form}")).body["error"] == "invalid_client"


async def test_a_client_reaches_only_what_it_made(start_sim):
    sim = await start_sim(oauth2=CLIENTS)
    location = (await NEF.post(sim, headers=await token(sim))).location
    readers = [await token(sim), await token(sim, client="other:x")]
    assert [(await sim.request("GET", location, headers=each)).status for each in readers] == [
        200,
        404,
    ]


@pytest.mark.parametrize(
    ("scope", "allowed"),
    [
        ("ntsctsf-qos-tscai", [0]),
        ("3gpp%23aef1:3gpp-as-session-with-qos,3gpp-monitoring-event", [1, 4]),
        ("openid+dpv:ServiceProvision%23quality-on-demand", [6]),
        ("quality-on-demand:sessions:read", []),
        ("an-operators-own", range(7)),
    ],
)
async def test_scopes(sim, scope, allowed):
    got = await statuses(sim, await token(sim, f"scope={scope}"))
    assert got == [201 if index in allowed else 403 for index in range(7)]
    assert ("opens them all" in str(await sim.summaries("decision"))) == (len(allowed) == 7)


async def test_the_nrfs_form(sim):
    form = (
        f"{GRANT}&nfInstanceId=8b7d4d0c-1d0f-4c1e-9c1a-0a0a0a0a0a0a&nfType=AF&targetNfType=TSCTSF"
    )
    assert (await ask(sim, form)).body["error"] == "invalid_request"
    reply = await ask(sim, f"{form}&scope=ntsctsf-qos-tscai")
    official.check(reply.body, official.TOKENS, "AccessTokenRsp")
    headers = {"Authorization": f"Bearer {reply.body['access_token']}"}
    assert (await sim.request("POST", SESSIONS, sim.context(), headers=headers)).status == 201


@pytest.mark.parametrize(
    ("form", "headers", "status", "error"),
    [
        ("client_id=other&client_secret=x", {}, 400, "invalid_request"),
        (f"{GRANT}&{GRANT}", basic("other:x"), 400, "invalid_request"),
        (f"{GRANT}&client_secret=x", basic("other:x"), 400, "invalid_request"),
        (f"{GRANT}&scope=%ff", basic("other:x"), 400, "invalid_request"),
        ('{"grant_type": "x"}', {"Content-Type": "application/json"}, 400, "invalid_request"),
        ("grant_type=authorization_code", basic("other:x"), 400, "unsupported_grant_type"),
        ("grant_type=urn:openid:params:grant-type:ciba", {}, 400, "unsupported_grant_type"),
        (f"{GRANT}&scope=%22", basic("other:x"), 400, "invalid_scope"),
        (GRANT, {}, 401, "invalid_client"),
        (GRANT, basic("other:y"), 401, "invalid_client"),
        (GRANT, basic("stranger:x"), 401, "invalid_client"),
        (GRANT, basic("no colon"), 401, "invalid_client"),
        (GRANT, {"Authorization": "Basic !"}, 401, "invalid_client"),
        (f"{GRANT}&client_id=other", {}, 401, "invalid_client"),
    ],
)
async def test_a_bad_request_gets_the_rfcs_error(start_sim, form, headers, status, error):
    reply = await ask(await start_sim(oauth2=CLIENTS), form, headers)
    assert (reply.status, reply.body["error"]) == (status, error)
    assert ("WWW-Authenticate" in reply.headers) == (status == 401)
    assert ("/sim/v1/tokens" in reply.body["error_description"]) == (
        error == "unsupported_grant_type"
    )


@pytest.mark.parametrize("path", ["/bc-authorize", "/capif-security/v1/securities/a/token"])
async def test_other_flows_are_pointed_to_the_control_api(sim, path):
    assert "/sim/v1/tokens" in (await sim.request("POST", path)).body["detail"]


async def test_a_fault_strikes_it(sim):
    await sim.fault("error", operation="token", status=503, retryAfter=5, count=1)
    assert await sim.create()
    reply = await ask(sim, GRANT, basic("a:b"))
    assert (reply.status, reply.body["error"]) == (503, "temporarily_unavailable")
    assert (await ask(sim, GRANT, basic("a:b"))).status == 200
    assert [each["id"] for each in await sim.items("/conduct")] == ["early-retry"]


async def test_no_secret_is_kept(start_sim, capfd):
    sim = await start_sim(oauth2={"clients": {"a": "s3cr3t"}}, logLevel="debug")
    issued = await ask(sim, f"{GRANT}&client_id=a&client_secret=s3cr3t")
    await ask(sim, GRANT, basic("a:s3cr3t-wrong"))
    await ask(sim, "grant_type=password&password=s3cr3t&clientsecret=s3cr3t")
    await ask(sim, '{"client_secret": "s3cr3t"}')
    await sim.request("POST", "/oauth2/token?client_secret=s3cr3t", data="a", headers=FORM)
    kept = json.dumps([await sim.journal(), await sim.control("GET", "/settings")])
    await sim.stop()
    kept += "".join(capfd.readouterr())
    assert kept.count("/oauth2/token") >= 5
    assert "s3cr3t" not in kept
    assert issued.body["access_token"] not in kept


def test_real_clients(monkeypatch):
    from authlib.integrations.requests_client import OAuth2Session as Authlib
    from oauthlib.oauth2 import BackendApplicationClient
    from requests_oauthlib import OAuth2Session

    monkeypatch.setenv("OAUTHLIB_INSECURE_TRANSPORT", "1")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with Simulator(oauth2=CLIENTS) as simulator:
        found = [
            requests.get(f"{simulator.url}/.well-known/{name}").json()["token_endpoint"]
            for name in ("openid-configuration", "oauth-authorization-server")
        ]
        url = f"{simulator.url}/oauth2/token"
        assert found == [url, url]
        listing, scope = f"{simulator.nef_url}/plc/subscriptions", "3gpp-as-session-with-qos"
        for method in ("client_secret_basic", "client_secret_post"):
            client = Authlib("fleet", SECRET, token_endpoint_auth_method=method, scope=scope)
            client.fetch_token(url)
            assert client.get(listing).status_code == 200
        client = OAuth2Session(client=BackendApplicationClient("fleet"), scope=[scope])
        client.fetch_token(url, client_secret=SECRET)
        assert client.get(listing).status_code == 200
        curl = ["curl", "-sf", "--noproxy", "*", "-u", f"fleet:{SECRET}", "-d", GRANT, url]
        assert "access_token" in json.loads(subprocess.check_output(curl))


async def test_a_scenario_sets_oauth2(start_sim, tmp_path):
    opening = "oauth2: {requireToken: true, clients: {fleet: x}}\n" + OPENING
    path = write(tmp_path, "read: {session: arm, expect: {status: 200}}", opening=opening)
    fitting, plain = await start_sim(oauth2=CLIENTS), await start_sim()
    results = await asyncio.gather(play(path), play(path, fitting.url), play(path, plain.url))
    assert [verdict(each)[0] for each in results] == ["passed", "passed", "skipped"]
