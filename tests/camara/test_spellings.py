"""What real clients send, beside the newest definition."""

import pytest

from tests.support import camara
from tests.support.northbound import EES, NEF, PARAMETERS

OLDER = f"{camara.QOD_V0_11}/sessions"


async def test_a_session_of_version_0_11(sim):
    created = await sim.request("POST", OLDER, camara.session(sink=sim.af.url))
    assert created.location.startswith(sim.url + OLDER)
    await sim.restart()
    extension = {"requestedAdditionalDuration": 30}
    assert (await sim.request("POST", f"{created.location}/extend", extension)).body[
        "duration"
    ] == 90
    assert (await sim.request("POST", camara.SESSIONS, camara.session())).status == 409
    await sim.request("DELETE", created.location)
    assert [each.body["type"] for each in await sim.calls()] == [
        "org.camaraproject.quality-on-demand.v0.qos-status-changed"
    ] * 2
    profile = await sim.request("GET", f"{camara.PROFILES_V0_11}/qos-profiles/QOS_E")
    assert profile.body["name"] == "QOS_E"


@pytest.mark.parametrize(
    ("changes", "ue", "status", "code"),
    [
        ({"device": None}, None, 422, "UNIDENTIFIABLE_DEVICE"),
        ({"device": {"ipv4Address": None, "phoneNumber": "+12345"}}, None, 404, "DEVICE_NOT_FOUND"),
        ({"sink": "nowhere"}, None, 400, "INVALID_ARGUMENT"),
        ({}, "10.45.0.3", 403, "INVALID_TOKEN_CONTEXT"),
        ({}, "10.45.0.2", 201, None),
        ({"device": None}, "10.45.0.2", 201, None),
    ],
)
async def test_the_codes_of_version_0_11(sim, changes, ue, status, code):
    token = (await sim.control("POST", "/tokens", {"ue": ue}))["accessToken"]
    headers = {"Authorization": f"Bearer {token}", "x-correlator": "any text"}
    reply = await sim.request("POST", OLDER, camara.session(**changes), headers=headers)
    assert (reply.status, reply.body.get("code")) == (status, code)
    assert reply.headers["x-correlator"] == "any text"


@pytest.mark.parametrize("root", [camara.QOD_V0, camara.QOD])
async def test_a_body_of_version_0_8_is_told_so(sim, root):
    body = {"ueId": {"ipv4addr": "10.45.0.2"}, "asId": {"ipv4addr": camara.SERVER}, "qos": "QOS_E"}
    reply = await sim.request("POST", f"{root}/sessions", body)
    assert all(each in reply.body["message"] for each in ("0.8", "0.10", "0.11", "1.1"))


async def test_a_version_that_is_not_served(sim):
    async with sim.http.post(f"{sim.url}/quality-on-demand/v2/sessions", json={}) as answer:
        assert f"{camara.QOD} and {camara.QOD_V0_11}" in await answer.text()


async def test_bearer_with_a_capital(sim):
    credential = camara.CREDENTIAL | {"accessTokenType": "Bearer"}
    await sim.request(
        "POST", camara.SESSIONS, camara.session(sink=sim.af.url, sinkCredential=credential)
    )
    assert (await sim.calls())[0].headers["Authorization"] == f"Bearer {camara.SECRET}"
    assert ("token-type-spelling", "/sinkCredential/accessTokenType") in await sim.findings()


@pytest.mark.parametrize("api", [None, NEF, EES, PARAMETERS], ids=lambda api: api and api.name)
@pytest.mark.parametrize(("strict", "status"), [(False, 200), (True, 400)])
async def test_a_patch_as_plain_json(start_sim, api, strict, status):
    sim = await start_sim(strict=strict)
    location = await (api.create(sim) if api else sim.create())
    headers = {"Content-Type": "application/json; charset=utf-8"}
    reply = await sim.request("PATCH", location, (api or NEF).change, headers=headers)
    assert reply.status == status
    assert await sim.findings() == [("patch-media-type", "header Content-Type")]
