"""Bad input gets problem details that point at the cause, and changes nothing."""

import asyncio
import json

import pytest
from yarl import URL

from tests.support.sim import FILTER, MAC, SESSIONS

MISSING = "MANDATORY_IE_MISSING"
WRONG = "MANDATORY_IE_INCORRECT"
OPTIONAL = "OPTIONAL_IE_INCORRECT"
BY_MAC = {"ueIpAddr": None, "flowInfo": None, "ueMac": MAC}
ETHERNET = [{"ethType": "0800"}]
TIME = "2030-01-01T00:00:00Z"
WINDOW = {"startTime": TIME, "stopTime": TIME}


def monitoring(**plan):
    return {"evSubsc": {"qosMon": {"reqQosMonParams": ["UPLINK"], **plan}}}


def pattern(**values):
    return {"tscQosReq": {"tscaiInputDl": values}}


REFUSALS = [
    ({"afId": None}, MISSING, "/afId"),
    ({"afId": 7}, WRONG, "/afId"),
    ({"afId": "x" * 2049}, WRONG, "/afId"),
    ({"evSubsc": {"notifCorreId": None}}, MISSING, "/evSubsc/notifCorreId"),
    ({"evSubsc": {"events": []}}, OPTIONAL, "/evSubsc/events"),
    ({"flowInfo": [{"flowId": "1"}]}, OPTIONAL, "/flowInfo/0/flowId"),
    ({"flowInfo": [{"flowId": 2**70}]}, OPTIONAL, "/flowInfo/0/flowId"),
    ({"flowInfo": [{"flowId": n} for n in range(257)]}, OPTIONAL, "/flowInfo"),
    ({"flowInfo": [{"flowId": 1}, {"flowId": 1}]}, OPTIONAL, "/flowInfo/1/flowId"),
    ({"suppFeat": "3G"}, OPTIONAL, "/suppFeat"),
    ({"snssai": {"sst": 256}}, OPTIONAL, "/snssai/sst"),
    ({"tscQosReq": {"reqGbrDl": "20Mbps"}}, OPTIONAL, "/tscQosReq/reqGbrDl"),
    ({"tscQosReq": {"reqGbrDl": "20 Mbps\n"}}, OPTIONAL, "/tscQosReq/reqGbrDl"),
    ({"tscQosReq": {"reqGbrDl": "\u0662 Mbps"}}, OPTIONAL, "/tscQosReq/reqGbrDl"),
    ({"tscQosReq": {"req5Gsdelay": 0}}, OPTIONAL, "/tscQosReq/req5Gsdelay"),
    ({"tscQosReq": {"req5Gsdelay": True}}, OPTIONAL, "/tscQosReq/req5Gsdelay"),
    ({"tscQosReq": {"maxTscBurstSize": 255}}, OPTIONAL, "/tscQosReq/maxTscBurstSize"),
    ({"ueIpAddr": None}, MISSING, "/ueIpAddr"),
    ({"ueIpAddr": {"ipv4Addr": None}}, MISSING, "/ueIpAddr/ipv4Addr"),
    ({"ueIpAddr": {"ipv4Addr": "10.45.0.256"}}, OPTIONAL, "/ueIpAddr/ipv4Addr"),
    ({"ueIpAddr": {"ipv6Addr": "::1"}}, WRONG, "/ueIpAddr/ipv6Addr"),
    ({"ueIpAddr": {"ipv4Addr": None, "ipv6Addr": "1::2::3"}}, WRONG, "/ueIpAddr/ipv6Addr"),
    ({"ueMac": MAC}, WRONG, "/ueMac"),
    ({**BY_MAC, "ipDomain": "east"}, OPTIONAL, "/ipDomain"),
    ({"ueIpAddr": None, "ueMac": MAC}, OPTIONAL, "/flowInfo"),
    ({"flowInfo": None, "ethFlowInfo": ETHERNET}, OPTIONAL, "/ethFlowInfo"),
    (
        {**BY_MAC, "ethFlowInfo": ETHERNET, "enEthFlowInfo": [{"flowId": 1}]},
        OPTIONAL,
        "/enEthFlowInfo",
    ),
    (
        {**BY_MAC, "ethFlowInfo": [{"ethType": "0800", "fDesc": "permit"}]},
        "FILTER_RESTRICTIONS",
        "/ethFlowInfo/0/fDesc",
    ),
    (
        {"flowInfo": [{"flowId": 1, "flowDescriptions": [FILTER, "permit in"]}]},
        "FILTER_RESTRICTIONS",
        "/flowInfo/0/flowDescriptions/1",
    ),
    ({"qosReference": None}, MISSING, "/qosReference"),
    ({"altQosReqs": [{"altQosParamSetRef": "a"}]}, MISSING, "/altQosReqs/0/pdb"),
    (
        {"altQosReqs": [{"altQosParamSetRef": "a", "pdb": 9}] * 2},
        OPTIONAL,
        "/altQosReqs/1/altQosParamSetRef",
    ),
    ({"sponId": "acme"}, MISSING, "/aspId"),
    ({"sponStatus": "SPONSOR_ENABLED"}, MISSING, "/sponId"),
    ({"notifUri": "ftp://af/cb"}, WRONG, "/notifUri"),
    ({"notifUri": "/relative"}, WRONG, "/notifUri"),
    ({"notifUri": "http://af:99999"}, WRONG, "/notifUri"),
    ({"notifUri": "http://[1::2::3]/"}, WRONG, "/notifUri"),
    ({"evSubsc": {"notifUri": "http://af/a\r\nX: y"}}, WRONG, "/evSubsc/notifUri"),
    (monitoring(repFreqs=["PERIODIC"]), MISSING, "/evSubsc/qosMon/repPeriod"),
    (monitoring(repFreqs=["PERIODIC"], repPeriod=0), OPTIONAL, "/evSubsc/qosMon/repPeriod"),
    (monitoring(repFreqs=["EVENT_TRIGGERED"]), MISSING, "/evSubsc/qosMon/waitTime"),
    (monitoring(repFreqs=["EVENT_TRIGGERED"], waitTime=1), MISSING, "/evSubsc/qosMon/repThreshUl"),
    (pattern(burstArrivalTimeWnd=WINDOW), MISSING, "/tscQosReq/tscaiInputDl/burstArrivalTime"),
    (
        pattern(burstArrivalTime="2030-02-30T00:00:00Z"),
        OPTIONAL,
        "/tscQosReq/tscaiInputDl/burstArrivalTime",
    ),
    (
        pattern(periodicityRange={"periodicVals": [1]}),
        MISSING,
        "/tscQosReq/tscaiInputDl/periodicity",
    ),
    (
        {"tempInValidity": WINDOW | {"stopTime": "2029-01-01T00:00:00Z"}},
        OPTIONAL,
        "/tempInValidity/stopTime",
    ),
]


async def test_a_broken_rule_is_refused_with_its_pointer(sim):
    for change, cause, pointer in REFUSALS:
        assert (await sim.post(**change)).refusal == (400, cause, pointer), change
    assert await sim.items("/sessions") == []
    assert await sim.journal(kind="pcf") == []


async def test_every_wrong_value_is_named_with_what_is_wanted(sim):
    reply = await sim.post(tscQosReq={"reqGbrDl": "20 mbps", "priority": 9})
    assert reply.body["invalidParams"] == [
        {
            "param": "/tscQosReq/reqGbrDl",
            "reason": 'must be a bit rate such as "20 Mbps" (bps, Kbps, Mbps, Gbps or Tbps),'
            ' not "20 mbps"',
        },
        {"param": "/tscQosReq/priority", "reason": "must be a whole number from 1 to 8, not 9"},
    ]


async def test_pointers_in_a_subscription_are_relative_to_its_body(sim):
    subscription = sim.context()["evSubsc"] | {"notifUri": "mailto:af"}
    reply = await sim.request("PUT", f"{await sim.create()}/events-subscription", subscription)
    assert reply.refusal == (400, WRONG, "/notifUri")


async def test_a_body_that_is_not_strict_json_is_refused_by_every_operation(sim):
    location = await sim.create()
    targets = [
        ("POST", SESSIONS),
        ("PATCH", location),
        ("PUT", f"{location}/events-subscription"),
        ("POST", f"{location}/delete"),
    ]
    for data in [
        b"{",
        b"[]",
        b'"text"',
        b"{} {}",
        b'{"a": NaN}',
        b'{"a": 1e999}',
        b'{"a": "\xff"}',
        b'{"a": "\\ud800"}',
        b'{"a": %b}' % (b"9" * 5000),
        '{"a": 1}'.encode("utf-16"),
        b'{"a":' * 33 + b"1" + b"}" * 33,
        b'{"a":' + b"[" * 200_000,
    ]:
        for method, url in targets:
            reply = await sim.request(method, url, data=data)
            assert reply.refusal[:2] == (400, "INVALID_MSG_FORMAT"), (method, data[:30])
    assert [each["context"] for each in await sim.items("/sessions")] == [sim.context()]


@pytest.mark.parametrize(
    ("old", "new", "pointer"),
    [
        ('"afId": "plc"', '"afId": "plc", "afId": "plc"', "/afId"),
        ('"afId": "plc"', '"afId": "plc", "af\\u0049d": "plc"', "/afId"),
        ('"flowId": 1', '"flowId": 2, "flowId": 1', "/flowInfo/0/flowId"),
        ('"afId": "plc"', '"afId": "plc", "a/b": {"~": 1, "~": 2}', "/a~1b/~0"),
    ],
)
async def test_a_repeated_key_is_refused(sim, old, new, pointer):
    reply = await sim.request("POST", SESSIONS, data=json.dumps(sim.context()).replace(old, new))
    assert reply.refusal == (400, "INVALID_MSG_FORMAT", pointer)


async def test_the_limits_themselves_are_allowed(sim):
    nested = json.loads("[" * 31 + "]" * 31)
    assert (await sim.post(extra=nested)).status == 201
    assert (await sim.post(extra=[nested])).status == 400
    body = json.dumps(sim.context()).encode().ljust(2**20)
    assert (await sim.request("POST", SESSIONS, data=body)).status == 201
    assert (await sim.request("POST", SESSIONS, data=body + b" ")).status == 413
    assert (await sim.request("POST", SESSIONS, data=body + b" ", chunked=True)).status == 413


async def test_a_byte_order_mark_and_a_charset_are_fine(sim):
    body = json.dumps(sim.context(afId='Größe "1"'), ensure_ascii=False).encode("utf-8-sig")
    headers = {"Content-Type": "Application/JSON; charset=UTF-8"}
    reply = await sim.request("POST", SESSIONS, data=body, headers=headers)
    assert (reply.status, reply.body["afId"]) == (201, 'Größe "1"')


async def test_the_rules_of_http(sim):
    location = await sim.create()
    reply = await sim.request("DELETE", location)
    assert (reply.status, reply.headers["Allow"]) == (405, "GET, PATCH")
    reply = await sim.request("PATCH", location, {}, headers={"Content-Type": "text/json"})
    assert (reply.status, reply.headers["Accept-Patch"]) == (415, "application/merge-patch+json")
    for headers in ({"Content-Type": "text/plain"}, {"Content-Encoding": "gzip"}):
        assert (await sim.request("POST", SESSIONS, sim.context(), headers=headers)).status == 415
    for accept, status in [
        ("text/html", 406),
        ("*/*, application/json;q=0", 406),
        ("text/html, application/*;q=0.1", 200),
    ]:
        assert (await sim.request("GET", location, headers={"Accept": accept})).status == status
    for path, refusal in [
        (f"{location}/nothing", (404, "RESOURCE_URI_STRUCTURE_NOT_FOUND")),
        (f"{SESSIONS}/unknown", (404, "RESOURCE_NOT_FOUND")),
        ("/ntsctsf-qos-tscai/v2/tsc-app-sessions", (400, "INVALID_API")),
    ]:
        assert (await sim.request("GET", path)).refusal[:2] == refusal


@pytest.mark.parametrize(
    "request_bytes",
    [
        b"\x16\x03\x01 not HTTP at all\r\n\r\n",
        b"GET /" + b"x" * 9000 + b" HTTP/1.1\r\n\r\n",
        b"GET %b/%%ff%%00 HTTP/1.0\r\n\r\n" % SESSIONS.encode(),
        b"GET %b/\xff HTTP/1.0\r\n\r\n" % SESSIONS.encode(),
        b"GET /sim/v1/ues/\xff?\xfe=1 HTTP/1.0\r\n\r\n",
        b"GET /sim/v1/ues HTTP/1.0\r\nHost: \xff\r\n\r\n",
        b"POST %b HTTP/1.0\r\nContent-Length: -1\r\n\r\n" % SESSIONS.encode(),
    ],
)
async def test_broken_http_gets_problem_details_too(sim, request_bytes):
    reader, writer = await asyncio.open_connection("127.0.0.1", URL(sim.url).port)
    writer.write(request_bytes)
    head, _, body = (await reader.read()).partition(b"\r\n\r\n")
    writer.close()
    assert b"application/problem+json" in head
    assert 400 <= json.loads(body)["status"] < 500
    await sim.journal()


async def test_the_session_limit_is_a_clear_refusal(start_sim):
    sim = await start_sim(limits={"sessions": 1})
    location = await sim.create()
    reply = await sim.post()
    assert (reply.status, "limits.sessions" in reply.body["detail"]) == (503, True)
    await sim.delete(location)
    assert (await sim.post()).status == 201
