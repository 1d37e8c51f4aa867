import uuid

from tests.support.northbound import NEF
from tests.support.tokens import bearer, checking_tokens


async def test_the_six_operations_across_a_restart(sim, api):
    created = await api.post(sim, self="http://ignored")
    location, whole = created.location, api.body(sim) | {"self": created.location}
    base, _, resource_id = location.rpartition("/")
    assert (created.status, created.body) == (201, whole)
    assert (base, uuid.UUID(resource_id).version) == (sim.url + api.collection(), 4)
    await sim.restart()
    assert (await sim.request("GET", location)).body == whole
    assert (await sim.patch(location, **api.change)).body == whole | api.change
    assert (await sim.request("GET", api.listing())).body == [whole | api.change]
    assert (await sim.request("PUT", location, whole)).body == whole
    assert [call.path for call in await sim.calls()] == ["/hook/?a=1"] * 3
    assert (await sim.request("DELETE", location)).status == 204
    assert (await sim.request("GET", location)).status == 404
    assert await sim.findings() == []
    assert {each["details"]["api"] for each in await sim.journal(kind="request")} == {api.name}


async def test_whom_it_is_about_cannot_change(sim, api):
    location = await api.create(sim)
    expected = (403, "MODIFICATION_NOT_ALLOWED", f"/{next(iter(api.fixed))}")
    assert (await sim.patch(location, **api.fixed)).refusal == expected
    assert (await sim.request("PUT", location, api.body(sim, **api.fixed))).refusal == expected
    assert "use PUT" in (await sim.patch(location, requestTestNotification=True)).body["detail"]
    assert (await sim.request("GET", location)).body == api.body(sim) | {"self": location}


async def test_the_test_notification_comes_first_and_again_after_a_put(sim, api):
    location = await api.create(sim, requestTestNotification=True)
    first, second = await sim.calls()
    assert (first.body, second.body != first.body) == ({"subscription": location}, True)
    await sim.request("PUT", location, api.body(sim, requestTestNotification=True))
    assert await sim.events() == [{"subscription": location}]


async def test_one_af_never_sees_anothers(sim, api):
    location = await api.create(sim)
    other = await api.create(sim, "ä%2Fb")
    assert [each["self"] for each in (await sim.request("GET", api.listing())).body] == [location]
    assert (await sim.request("GET", other)).status == 200
    if api.name != "ees":
        for method in ("GET", "DELETE"):
            assert (await sim.request(method, location.replace("/plc/", "/spy/"))).status == 404
    tsctsf_path = f"/ntsctsf-qos-tscai/v1/tsc-app-sessions/{location.rpartition('/')[2]}"
    assert (await sim.request("GET", tsctsf_path)).status == 404


async def test_a_token_opens_only_its_own(start_sim, api, tmp_path):
    sim = await start_sim(oauth2=checking_tokens(tmp_path))
    own, foreign = (bearer(sub=af, aud=api.audience, scope=api.scope) for af in ("plc", "spy"))
    capif = bearer(aud=api.audience, scope=f"3gpp#aef1:other,{api.scope};aef2:more")
    assert (await api.post(sim)).status == 401
    assert (await api.post(sim, headers=bearer(aud=api.audience))).status == 403
    assert (await api.post(sim, headers=foreign)).status == 403
    location = (await api.post(sim, headers=own)).location
    assert (await sim.request("GET", api.listing(), headers=foreign)).status == 403
    assert (await sim.request("DELETE", location, headers=foreign)).status in (403, 404)
    assert (await sim.request("GET", location, headers=capif)).status == 200


async def test_findings_strictness_policy_and_faults_apply(start_sim, api):
    sim = await start_sim(strict=True, policy={"allowedAfs": ["plc"]})
    assert (await api.post(sim, colour="red")).refusal[::2] == (400, "/colour")
    assert (await sim.request("GET", api.collection() + "?eas-id=plc&x=1")).status == 400
    assert (await api.post(sim, "spy")).refusal[:2] == (403, "REQUESTED_SERVICE_NOT_AUTHORIZED")
    assert (await api.post(sim, notificationDestination="ftp://af")).refusal == (
        400,
        "MANDATORY_IE_INCORRECT",
        "/notificationDestination",
    )
    await sim.fault("error", status=503, afId="plc", operation="create", count=1)
    await sim.fault("notificationDuplicate")
    assert [(await api.post(sim)).status for _ in range(2)] == [503, 201]
    assert (len(await sim.calls()), len(await sim.items("/sessions", api=api.name))) == (2, 1)


async def test_it_can_be_switched_off(start_sim, api):
    async def described(sim):
        paths = (await sim.request("GET", "/openapi.json")).body["paths"]
        return any(api.scope in path for path in paths)

    off = await start_sim(apis={api.name: False})
    assert ((await api.post(off)).status, await described(off)) == (404, False)
    assert await described(await start_sim())


async def test_a_notification_that_is_owed_survives_a_restart(sim):
    sim.af.script = [503]
    location = await NEF.create(sim)
    await sim.calls()
    await sim.restart()
    assert [call.body["transaction"] for call in await sim.calls()] == [location]
