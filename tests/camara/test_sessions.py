"""A session's life, its traffic, and what is refused."""

import pytest

from tests.support import camara
from tests.support.camara import ASSIGNMENTS, QOD, SERVER, device
from tests.support.sim import START, UE

CELLS = {"hall": {"capacityDl": "30 Mbps"}, "yard": {"capacityDl": "10 Mbps"}}
NUMBER = "+491700000001"


def error(reply):
    return reply.status, reply.body["code"]


async def test_a_session_becomes_available_and_expires_on_the_clock(app, sim):
    reply = await app.post()
    (call,) = await sim.calls()
    assert (call.path, call.headers["Content-Type"]) == ("/sink", "application/cloudevents+json")
    assert call.body["source"] == reply.location
    assert call.body["data"] == {"sessionId": reply.body["sessionId"], "qosStatus": "AVAILABLE"}
    shown = await app.read(reply.location)
    assert shown == camara.session(
        sink=f"{sim.af.url}/sink",
        sessionId=reply.body["sessionId"],
        qosStatus="AVAILABLE",
        startedAt=START.replace("Z", ".000Z"),
        expiresAt="2030-01-01T00:01:00.000Z",
    )
    await sim.advance(59)
    assert await app.events() == []
    await sim.advance(1)
    assert await app.events() == ["DURATION_EXPIRED"]
    ended = {"qosStatus": "UNAVAILABLE", "statusInfo": "DURATION_EXPIRED"}
    assert await app.read(reply.location) == shown | ended
    await sim.advance(359)
    assert len(await sim.items("/sessions")) == 1
    await sim.advance(1)
    assert (await app.read(reply.location))["code"] == "NOT_FOUND"
    assert await sim.items("/sessions") == []


async def test_an_extension_moves_the_end_up_to_the_profiles_maximum(start_app):
    app = await start_app(qosProfiles={"brief": {"maxDurationSeconds": 100}})
    location = await app.create(qosProfile="brief")
    assert (await app.extend(location, 30)).body["duration"] == 90
    assert (await app.extend(location, 30)).body["duration"] == 100
    await app.sim.advance(99)
    assert await app.events() == []
    await app.sim.advance(1)
    assert await app.events() == ["DURATION_EXPIRED"]
    refusal = error(await app.extend(location, 1))
    assert refusal == (409, "QUALITY_ON_DEMAND.SESSION_EXTENSION_NOT_ALLOWED")


async def test_only_an_available_session_reports_its_deletion(app, sim):
    first = await app.create()
    assert (await app.request("DELETE", first)).status == 204
    assert await app.events() == ["DELETE_REQUESTED"]
    second = await app.create()
    await sim.advance(60)
    assert (await app.request("DELETE", second)).status == 204
    assert await app.events() == ["DURATION_EXPIRED"]


async def test_it_competes_for_a_cell_with_tsc_sessions_and_is_lost_in_a_handover(start_app):
    app = await start_app(cells=CELLS, network={"cell": "hall"})
    sim, other = app.sim, "10.45.0.3"
    location = await app.create(qosProfile="QOS_L", device=device(other))
    assert (await sim.view(await sim.established()))["state"] != "guaranteed"
    await app.post(qosProfile="QOS_L")
    assert await app.events() == ["NETWORK_TERMINATED"]
    await sim.advance(10.5)
    await sim.set_ue(other, cell="yard")
    assert "NETWORK_TERMINATED" in str(await sim.calls())
    shown = await app.read(location)
    assert (shown["duration"], shown["expiresAt"]) == (10, "2030-01-01T00:00:10.500Z")
    assert (await sim.control("GET", "/cells/yard"))["leftDl"] == "10 Mbps"
    await sim.set_ue(other, cell="hall")
    assert (await app.read(location))["qosStatus"] == "UNAVAILABLE"


async def test_a_setting_keeps_a_degraded_session_and_the_journal_says_so(start_app):
    app = await start_app(camara={"notGuaranteed": "keep"})
    location = await app.create()
    await app.sim.set_ue(capacityDl="1 Kbps")
    assert (await app.events(), (await app.read(location))["qosStatus"]) == ([], "AVAILABLE")
    assert "stays AVAILABLE" in str(await app.sim.summaries("decision"))


async def test_a_disconnection_ends_a_session_but_no_assignment(app, sim):
    session, assignment = await app.create(), await app.assign()
    await sim.set_ue(connected=False)
    assert await app.events() == ["NETWORK_TERMINATED"]
    assert (await app.read(assignment))["status"] == "AVAILABLE"
    await app.request("DELETE", session)
    assert (await app.post()).status == 201
    assert await app.events() == ["NETWORK_TERMINATED"]
    await sim.set_ue(connected=True)
    await sim.advance(10**6)
    assert ((await sim.view(assignment))["state"], await app.events()) == ("guaranteed", [])


async def test_ports_and_servers_become_a_filter_each_way(app, sim):
    token = await app.token(allowHttpSink=True)
    location = await app.create(
        token,
        applicationServer={"ipv4Address": "192.0.2.0/24"},
        applicationServerPorts={"ports": [5060], "ranges": [{"from": 5010, "to": 5020}]},
        devicePorts={"ports": [7]},
    )
    assert (await sim.component(location))["medSubComps"]["1"]["fDescs"] == [
        f"permit out ip from 192.0.2.0/24 5060,5010-5020 to {UE} 7",
        f"permit in ip from {UE} 7 to 192.0.2.0/24 5060,5010-5020",
    ]
    assert await sim.findings() == []


@pytest.mark.parametrize(
    ("second", "status"),
    [
        ({}, 409),
        ({"applicationServer": {"ipv4Address": "192.0.2.0/28"}}, 409),
        ({"applicationServer": {"ipv4Address": "192.0.2.11"}}, 201),
        ({"devicePorts": {"ranges": [{"from": 1, "to": 80}]}}, 409),
        ({"devicePorts": {"ports": [81]}}, 201),
        ({"device": device("10.45.0.3")}, 201),
    ],
)
async def test_sessions_conflict_where_their_traffic_overlaps(app, second, status):
    await app.create(devicePorts={"ports": [80]})
    assert (await app.post(**second)).status == status


async def test_a_lost_session_conflicts_until_it_goes_and_an_expired_one_does_not(app, sim):
    await app.create()
    await sim.advance(60)
    await app.create()
    await sim.set_ue(capacityDl="1 Kbps")
    assert error(await app.post()) == (409, "CONFLICT")
    await sim.advance(360)
    assert (await app.post()).status == 201


@pytest.mark.parametrize(
    ("given", "repeated", "ue"),
    [
        ({"phoneNumber": NUMBER}, "phoneNumber", "10.45.0.9"),
        ({"phoneNumber": "+4900000"}, "ipv4Address", UE),
        ({"ipv4Address": {"publicAddress": "203.0.113.1"}}, "ipv4Address", UE),
        ({"ipv4Address": None, "ipv6Address": "2001:db8::99"}, "ipv6Address", "2001:db8::2"),
    ],
)
async def test_the_first_identifier_that_finds_a_ue_counts(start_app, given, repeated, ue):
    app = await start_app(ues={"10.45.0.9": {"gpsi": f"msisdn-{NUMBER[1:]}"}, "2001:db8::2": {}})
    location = await app.create(device=given)
    assert [*(await app.read(location))["device"]] == [repeated]
    assert (await app.sim.view(location))["ue"] == ue


@pytest.mark.parametrize(
    ("change", "code", "named"),
    [
        ({"duration": 0}, "INVALID_ARGUMENT", "duration"),
        ({"duration": "60"}, "INVALID_ARGUMENT", "duration"),
        ({"duration": 86401}, "QUALITY_ON_DEMAND.DURATION_OUT_OF_RANGE", "duration"),
        ({"qosProfile": "QOS_X"}, "INVALID_ARGUMENT", "qosProfile"),
        ({"applicationServer": None}, "INVALID_ARGUMENT", "applicationServer"),
        ({"applicationServer": {"ipv4Address": "x"}}, "INVALID_ARGUMENT", "ipv4Address"),
        ({"devicePorts": {"ports": [65536]}}, "OUT_OF_RANGE", "devicePorts"),
        ({"devicePorts": {"ranges": [{"from": 2, "to": 1}]}}, "OUT_OF_RANGE", "devicePorts"),
        ({"sink": "mailto:x"}, "INVALID_SINK", "sink"),
        ({"sink": "http://169.254.0.1/"}, "INVALID_SINK", "sink"),
        ({"sinkCredential": {"credentialType": "PLAIN"}}, "INVALID_CREDENTIAL", "credentialType"),
        ({"sinkCredential": camara.CREDENTIAL | {"accessToken": "a\nb"}}, "INVALID_TOKEN", "Token"),
        ({"device": None}, "MISSING_IDENTIFIER", "device"),
        ({"device": {"ipv4Address": None, "phoneNumber": NUMBER}}, "IDENTIFIER_NOT_FOUND", "gpsi"),
    ],
)
async def test_bad_input_gets_camaras_code_and_names_the_field(app, sim, change, code, named):
    reply = await app.post(**change)
    assert (reply.body["code"], named in reply.body["message"]) == (code, True), reply.body
    assert await sim.items("/sessions") == []


async def test_http_itself_and_the_operator_refuse_in_camaras_form(start_app):
    app = await start_app(limits={"sessions": 1}, policy={"maxBitRate": "1 Mbps"})
    assert error(await app.post(qosProfile="QOS_L")) == (403, "PERMISSION_DENIED")
    await app.create()
    assert error(await app.post(device=device("10.45.0.3"))) == (429, "QUOTA_EXCEEDED")
    assert error(await app.request("GET", f"{QOD}/session")) == (404, "NOT_FOUND")
    assert error(await app.request("PUT", ASSIGNMENTS, {})) == (405, "METHOD_NOT_ALLOWED")
    assert error(await app.request("POST", ASSIGNMENTS, data="{")) == (400, "INVALID_ARGUMENT")
    reply = await app.sim.request("GET", f"{QOD}/session", headers={"x-correlator": "a:1"})
    assert reply.headers["x-correlator"] == "a:1"


async def test_what_is_tolerated_is_a_finding_and_strict_refuses_it(start_app):
    lenient, strict = await start_app(), await start_app(strict=True)
    sloppy = {"duration": None, "sinkCredential": {"credentialType": "ACCESSTOKEN"}}
    assert (await lenient.post(**sloppy)).body["duration"] == 86400
    assert sorted(await lenient.sim.findings()) == [
        ("http-sink", "/sink"),
        ("incomplete-credential", "/sinkCredential"),
        ("no-duration", "/duration"),
    ]
    assert error(await strict.post()) == (400, "INVALID_SINK")
    assert error(await strict.post(sink=None, duration=None)) == (400, "INVALID_ARGUMENT")


async def test_profiles_are_the_catalogue_in_camaras_units(start_app):
    fast = {"gbrDl": "1025 Kbps", "mbrUl": "1 Gbps", "pdbMs": 10, "per": "2E-5", "priority": 127}
    app = await start_app(qosProfiles={"fast": fast, "QOS_E": {"status": "DEPRECATED"}, "x": {}})
    assert await app.read(f"{camara.PROFILES}/qos-profiles/fast") == {
        "name": "fast",
        "status": "ACTIVE",
        "targetMinDownstreamRate": {"value": 1, "unit": "Mbps"},
        "maxUpstreamRate": {"value": 1000, "unit": "Mbps"},
        "minDuration": {"value": 1, "unit": "Seconds"},
        "maxDuration": {"value": 86400, "unit": "Seconds"},
        "priority": 100,
        "packetDelayBudget": {"value": 10, "unit": "Milliseconds"},
        "packetErrorLossRate": 4,
    }
    listed = await app.request("POST", f"{camara.PROFILES}/retrieve-qos-profiles", {})
    names = {each["name"] for each in listed.body}
    assert ({"QOS_L", "5qi-82", "fast"} <= names, "x" in names) == (True, False)
    assert error(await app.post()) == (422, "QUALITY_ON_DEMAND.QOS_PROFILE_NOT_APPLICABLE")
    # To the 3GPP APIs, CAMARA's own names stay unknown.
    await app.sim.create(qosReference="QOS_L")
    assert [pointer for _, pointer in await app.sim.findings()] == ["/qosReference"]


async def test_tokens_keep_clients_and_devices_apart(app, sim):
    mine, theirs = await app.token(afId="mine"), await app.token(afId="theirs")
    here, elsewhere = [await app.token(afId="mine", ue=each) for each in (UE, "10.45.0.3")]
    location = await app.create(mine)
    assert "device" in await app.read(location, mine)
    assert [*(await app.read(location, mine)).keys() - await app.read(location, here)] == ["device"]
    for token in (theirs, elsewhere, None):
        assert (await app.read(location, token))["code"] == "PERMISSION_DENIED"
    for token, count in ((mine, 1), (theirs, 0)):
        found = await app.request("POST", f"{QOD}/retrieve-sessions", {"device": device()}, token)
        assert len(found.body) == count
    await sim.advance(3600)
    assert (await app.read(location, mine))["code"] == "UNAUTHENTICATED"


async def test_a_refusal_says_when_the_token_is_not_the_simulators(app, start_app):
    location, theirs = await app.create(await app.token(afId="mine")), await app.token()
    assert "no bearer token" in (await app.read(location, "mistyped"))["message"]
    assert "no bearer token" not in (await app.read(location, theirs))["message"]
    demanding = await start_app(camara={"requireToken": True})
    stale = await demanding.token()
    await demanding.sim.control("POST", "/reset")
    assert "before a reset" in (await demanding.post(stale)).body["message"]
    assert "before a reset" not in (await demanding.post()).body["message"]


async def test_an_unknown_device_is_told_what_to_configure(start_app):
    app = await start_app(unknownUes="reject")
    assert "unknownUes" in (await app.post()).body["message"]
    by_number = await app.post(device={"ipv4Address": None, "phoneNumber": "+15550100"})
    assert by_number.body["message"].endswith("the gpsi msisdn-15550100")


async def test_version_0_has_its_own_words(app, sim):
    webhook = {"notificationUrl": f"{sim.af.url}/hook", "notificationAuthToken": camara.SECRET}
    body = camara.session(duration=None, webhook=webhook)
    reply = await app.request("POST", f"{camara.QOD_V0}/sessions", body)
    start = 1893456000
    assert [reply.body[key] for key in ("startedAt", "expiresAt")] == [start, start + 86400]
    assert reply.body["webhook"] == {"notificationUrl": f"{sim.af.url}/hook"}
    (call,) = await sim.calls()
    assert call.body["type"] == "org.camaraproject.qod.v0.qos-status-changed"
    assert call.headers["Authorization"] == f"Bearer {camara.SECRET}"
    await sim.advance(100)
    assert (await app.extend(reply.location, 500)).body["duration"] == 86500
    await sim.set_ue(connected=False)
    assert await app.events() == ["NETWORK_TERMINATED"]
    assert "statusInfo" not in await app.read(reply.location)
    assert error(await app.extend(reply.location, 5)) == (400, "INVALID_ARGUMENT")
    long = camara.session(duration=86401, applicationServer={"ipv4Address": f"{SERVER}0"})
    refusal = await app.request("POST", f"{camara.QOD_V0}/sessions", long)
    assert error(refusal) == (400, "OUT_OF_RANGE")
    assert len(await app.read(f"{camara.QOD_V0}/qos-profiles?name=QOS_S")) == 1


@pytest.mark.skipif(not camara.AT_HAND, reason=camara.WHY_NOT)
async def test_the_validation_refuses_a_wrong_answer(app):
    good, bad = await app.post(), await app.post()
    good.body["qosStatus"], bad.body["code"] = "FINE", "NOT_FOUND"
    for reply in (good, bad):
        with pytest.raises(AssertionError):
            camara.check_reply("POST", camara.SESSIONS, reply)
