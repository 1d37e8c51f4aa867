import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.support.sim import FILTER, SESSIONS, UE
from tests.support.tokens import bearer, checking_tokens
from tsctsf.base.errors import UserError


@pytest.fixture
def usual_settings(tmp_path):
    return {"oauth2": checking_tokens(tmp_path)}


async def post(sim, headers):
    return await sim.request("POST", SESSIONS, sim.context(), headers=headers)


async def test_a_token_for_the_type_or_the_instance_opens_the_api(sim):
    instance_id = (await sim.control("GET", "/core"))["instanceId"]
    assert (await post(sim, bearer())).status == 201
    assert (await post(sim, bearer("RS512", aud=[instance_id]))).status == 201


async def test_no_token_and_a_wrong_scope_get_their_challenges(sim):
    realm = f'Bearer realm="{sim.url}/ntsctsf-qos-tscai/v1"'
    none, narrow = await post(sim, {}), await post(sim, bearer(scope="ntsctsf-qos-tscai-not"))
    assert (none.status, none.headers["WWW-Authenticate"]) == (401, realm)
    assert (narrow.status, narrow.headers["WWW-Authenticate"]) == (
        403,
        f'{realm}, error="insufficient_scope", scope="ntsctsf-qos-tscai"',
    )


async def test_every_kind_of_bad_token_is_refused(sim):
    for headers, reason in [
        (bearer(exp=1), "expired"),
        (bearer(exp="9999999999"), "must be a number"),
        (bearer(exp=None), 'missing the "exp"'),
        (bearer(iss=None), 'missing the "iss"'),
        (bearer(sub=None), 'missing the "sub"'),
        (bearer(aud="PCF"), "audience"),
        (bearer(aud=None), 'missing the "aud"'),
        (bearer(key=rsa.generate_private_key(65537, 2048)), "Signature"),
        (bearer("ES256", ec.generate_private_key(ec.SECP256R1())), "not allowed"),
        (bearer("HS256", "a shared secret of thirty-two bytes"), "not allowed"),
        (bearer("none", None), "not allowed"),
        ({"Authorization": "Bearer ü.b.c"}, "refused"),
    ]:
        reply = await post(sim, headers)
        assert (reply.status, reason in reply.body["detail"]) == (401, True), reply.body
        assert reply.headers["WWW-Authenticate"].endswith('error="invalid_token"')
    assert await sim.items("/sessions") == []


@pytest.mark.parametrize("scope", ["3gpp#aef:3gpp-as-session-with-qos", "3gpp-as-session-with-qos"])
async def test_a_capif_token_names_no_af_and_opens_a_northbound_api(sim, scope):
    async def status(**claims):
        headers = bearer(**{"sub": None, "aud": None, "scope": scope} | claims)
        path = "/3gpp-as-session-with-qos/v1/drone/subscriptions"
        return (await sim.request("GET", path, headers=headers)).status

    assert (await status(), await status(sub="drone", aud="NEF")) == (200, 200)
    assert (await status(iss=None), await status(aud="PCF")) == (401, 401)
    assert (await status(sub="other", aud="NEF"), await status(scope="3gpp#aef:x")) == (403, 403)


async def test_free5gc_tokens_are_rs512_and_name_no_audience(start_sim):
    sim = await start_sim(core={"flavour": "free5gc"})
    assert (await post(sim, bearer("RS512", iss="", aud=""))).status == 201
    assert (await post(sim, bearer("RS256"))).status == 401


async def test_a_file_that_holds_no_key_is_named(start_sim, tmp_path):
    (tmp_path / "nrf.pem").write_text("-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----")
    with pytest.raises(UserError, match=r"nrf\.pem: holds no RSA or EC public key"):
        await start_sim()


NEF = "/3gpp-as-session-with-qos/v1/drone/subscriptions"
EES = "/eees-session-with-qos/v1/sessions"
PARAMETERS = "/3gpp-service-parameter/v1/drone/subscriptions"
CALLBACK = {"notificationDestination": "http://127.0.0.1:9/x"}
QOS = {"ueIpv4Addr": UE, "qosReference": "gold"}


def capif(**claims):
    scope = "3gpp#aef:3gpp-as-session-with-qos,eees-session-with-qos,3gpp-service-parameter"
    return bearer(**{"sub": None, "aud": None, "scope": scope, "client_id": "one"} | claims)


@pytest.mark.parametrize(
    ("collection", "body"),
    [
        (NEF, CALLBACK | QOS | {"exterAppId": "video"}),
        (EES, QOS | {"easId": "drone", "ipFlows": [FILTER]}),
        (PARAMETERS, {"afServiceId": "v2x", "anyUeInd": True, "paramOverUu": "x"}),
    ],
    ids=["nef", "ees", "parameters"],
)
@pytest.mark.parametrize("maker", [{"sub": "drone"}, {"client_id": "two"}, {"iss": "another"}])
async def test_a_token_with_no_sub_reaches_only_what_its_client_made(sim, collection, body, maker):
    theirs = await sim.request("POST", collection, body, headers=capif(**maker))
    own = await sim.request("POST", collection, body, headers=capif())
    await sim.restart()
    query = "?eas-id=drone" if collection == EES else ""
    assert (await sim.request("GET", collection + query, headers=capif())).body == [own.body]
    for method, data in [("GET", None), ("PUT", body), ("PATCH", {}), ("DELETE", None)]:
        assert (await sim.request(method, theirs.location, data, headers=capif())).status == 404
        assert (await sim.request(method, own.location, data, headers=capif())).status < 300
    assert (await sim.request("GET", theirs.location, headers=capif(**maker))).status == 200


async def test_a_tsc_session_is_reached_only_by_the_consumer_that_made_it(sim):
    location = (await post(sim, bearer(sub="nef-1"))).location
    for method, suffix in [("GET", ""), ("DELETE", "/events-subscription"), ("POST", "/delete")]:
        assert (await sim.request(method, location + suffix, headers=bearer())).status == 404
        own = await sim.request(method, location + suffix, headers=bearer(sub="nef-1"))
        assert own.status < 300
