"""What happens to the packets in a whole Open5GS, and what is said where it cannot be mended."""

import asyncio
import random

import pytest

from tests.support import camara
from tests.support.core_pcfs import Open5gsPcf
from tests.support.lab_core import LabCore
from tests.support.northbound import NEF
from tests.support.sample_packets import TCP, UDP, Filter, Packet
from tests.support.sim import ALLOCATED, FAILED, UE, event
from tests.support.smf import Open5gsSmf
from tsctsf.sbi.flavours.open5gs_filters import MOST_FILTERS, rewrite

SERVER = "192.0.2.10"
MBPS = 1_000_000


@pytest.fixture
async def smf():
    async with Open5gsSmf() as smf:
        yield smf


@pytest.fixture
async def pcf(smf):
    async with LabCore(Open5gsPcf(smf)) as lab:
        yield lab.pcf


@pytest.fixture
async def sim(pcf, start_sim):
    return await start_sim(core={"flavour": "open5gs", "pcf": pcf.url})


def flow(*filters):
    return {"flowInfo": [{"flowId": n, "flowDescriptions": [f]} for n, f in enumerate(filters, 1)]}


def to_port(ports, protocol=17):
    return flow(f"permit out {protocol} from {SERVER} to {UE} {ports}")


def served(smf, *ports, protocol=UDP):
    return [p for p in ports if smf.flow_of(Packet("DOWNLINK", protocol, UE, p, SERVER, 5000))]


async def remarks(sim, words):
    entries = await sim.journal(kind="decision")
    return [e for e in entries if e.get("details", {}).get("ignored") and words in e["summary"]]


async def test_no_feature_that_aborts_the_pcf_is_offered(sim, pcf):
    await NEF.create(sim, qosReference="gold")
    await sim.create(suppFeat="40")
    assert [int(each["suppFeat"], 16).bit_length() < 64 for each in pcf.sessions.values()] == [
        True
    ] * 2


async def test_nor_under_standard_once_the_pcf_looks_like_open5gs(pcf, start_sim):
    sim = await start_sim(core={"pcf": pcf.url})
    await sim.create()
    location = await sim.create(suppFeat="40")
    assert int(pcf.sessions["2"]["suppFeat"], 16) < 2**63
    assert (await sim.view(location))["pcfRequest"]["ascReqData"] == pcf.sessions["2"]


async def test_another_pcf_is_offered_every_feature(lab, start_sim):
    sim = await start_sim(core={"pcf": lab.pcf.url})
    await sim.create()
    await sim.create(suppFeat="40")
    assert int(lab.pcf.sessions["2"]["suppFeat"], 16) >= 2**63


@pytest.mark.parametrize("radio", ["simulated", "pcf"])
async def test_a_fourth_session_is_told_that_its_allocation_failed(sim, pcf, smf, radio):
    await sim.restart(core={"radio": radio})
    first, *_ = [await sim.create(**to_port(port)) for port in (1, 2, 3)]
    await sim.events()
    fourth = await sim.create(**to_port(4))
    assert await sim.events() == [event(FAILED), "ALL_SDF_DEACTIVATION"]
    assert (len(pcf.sessions), len(await remarks(sim, "core.maxQosFlows"))) == (3, 1)
    await sim.restart()
    assert (await sim.events(), (await sim.delete(fourth)).status) == ([], 204)
    await sim.delete(first)
    await sim.create(**to_port(4))
    assert served(smf, 1, 2, 3, 4) == [2, 3, 4]


async def test_creates_at_one_time_keep_to_the_limit_which_is_a_setting(sim, pcf):
    await sim.restart(core={"maxQosFlows": 2})
    await asyncio.gather(*(sim.create(**to_port(port)) for port in range(1, 6)))
    events = await sim.events()
    assert (len(pcf.sessions), events.count(event(ALLOCATED)), events.count(event(FAILED))) == (
        2,
        2,
        3,
    )


@pytest.mark.parametrize(
    ("others", "order"), [(1, ["create", "delete"]), (2, ["delete", "create"])]
)
async def test_new_filters_never_need_a_fourth_flow(sim, smf, others, order):
    location, *_ = [await sim.create(**to_port(port)) for port in range(1, others + 2)]
    assert (await sim.patch(location, **to_port(9))).status == 200
    assert served(smf, 1, 2, 9) == [2, 9]
    assert [each for each in await sim.summaries("pcf") if each in order][-2:] == order


async def test_filters_for_an_app_id_are_refused_while_no_flow_is_left(sim, smf):
    location = await sim.create(appId="plc", flowInfo=None)
    for port in (1, 2, 3):
        await sim.create(**to_port(port))
    refusal = (await sim.patch(location, **to_port(4))).refusal
    assert refusal[:2] == (403, "REQUESTED_SERVICE_TEMPORARILY_NOT_AUTHORIZED")
    assert served(smf, 1, 2, 3, 4) == [1, 2, 3]


async def test_camaras_ports_count_and_the_rates_are_the_profiles(sim, smf):
    ports = {"ports": [6000, 7000], "ranges": [{"from": 7001, "to": 7005}]}
    body = camara.session(qosProfile="gold", devicePorts=ports)
    assert (await sim.request("POST", camara.SESSIONS, body)).status == 201
    for protocol in (TCP, UDP):
        assert served(smf, 5999, 6000, 6001, 7000, 7005, 7006, protocol=protocol) == [
            6000,
            7000,
            7005,
        ]
    assert smf.downlink_gbrs(UE) == [20 * MBPS]


async def test_camara_learns_why_its_ports_are_too_many(sim, pcf):
    body = camara.session(qosProfile="gold", devicePorts={"ports": [10, 20, 30, 40]})
    reply = await sim.request("POST", camara.SESSIONS, body)
    assert (reply.status, pcf.sessions) == (400, {})
    assert "at most 15 filters" in reply.body["message"]


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        (to_port("1,3,5,7,9,11,13,15", "ip"), "at most 15 filters"),
        (to_port(6000, 132), "only for protocols 6 and 17"),
        (to_port(0), "port 0"),
        (flow(f"permit out 0 from any to {UE}"), "protocol 0"),
        (flow(f"permit out 41 from any to {UE}"), "protocol 41"),
        ({"flowInfo": [to_port(6000)["flowInfo"][0] | {"tosTC": "B8FC"}]}, "tosTC"),
    ],
)
async def test_a_filter_with_no_safe_form_is_refused_and_changes_nothing(sim, smf, asked, cause):
    location = await sim.create(**to_port(1))
    for reply in (await sim.post(**asked), await sim.patch(location, **asked)):
        assert (reply.refusal[:2], cause in reply.body["detail"]) == (
            (400, "FILTER_RESTRICTIONS"),
            True,
        )
    assert (len(smf.rules(UE)), served(smf, 1, 3, 6000)) == (1, [1])


@pytest.mark.parametrize(
    ("asked", "sent"),
    [
        ("017 from any to any 0100", ["17 from any to any 100"]),
        ("6 from any 0-65535 to any 0-9,5,10", ["6 from any to any 1-10"]),
        ("ip from ::/0 to any", ["ip from ::/1 to any", "ip from 8000::/1 to any"]),
    ],
)
def test_the_forms_that_are_sent(asked, sent):
    assert rewrite([f"permit out {asked}"]) == [f"permit out {each}" for each in sent]


def test_random_filters_keep_their_meaning():
    choose, compared = random.Random(1), 0

    def ports():
        spans = [sorted(choose.sample(range(12), choose.randint(1, 2))) for _ in range(3)]
        written = ",".join("-".join(map(str, each)) for each in spans[: choose.randint(0, 3)])
        return f" {written}".rstrip()

    for _ in range(200):
        text = f"permit out {choose.choice(['ip', 6, 17])} from {SERVER}{ports()} to {UE}{ports()}"
        asked, sent = Filter.asked(text, UE), [Filter.asked(each, UE) for each in rewrite([text])]
        if len(sent) <= MOST_FILTERS:
            compared += 1
            for packet in asked.samples(UE):
                assert asked.matches(packet) == any(each.matches(packet) for each in sent), text
    assert compared > 150


async def test_what_cannot_be_mended_is_said_once_for_each_session(sim):
    for port in (1, 2):
        location = await sim.create(**to_port(port), tscQosReq={"req5Gsdelay": 20})
        await sim.patch(location, tscQosReq={"req5Gsdelay": 30})
        await sim.patch(location, **to_port(port + 10))
    for words in ("5QI 2, whatever the delay", "does not report what the gNB did"):
        assert len({each["session"] for each in await remarks(sim, words)}) == 2
        assert len(await remarks(sim, words)) == 2
    assert await remarks(sim, "older rule") == []


async def test_an_app_id_alone_is_said_to_get_no_flow(sim, smf):
    await sim.create(appId="plc", flowInfo=None)
    assert (smf.qos_flows(UE), len(await remarks(sim, "no QoS flow at all"))) == ([], 1)


async def test_an_assignment_is_said_to_take_the_packets_of_later_sessions(sim, smf):
    await sim.create(**to_port(1))
    assigned = await sim.request("POST", camara.ASSIGNMENTS, camara.assignment(qosProfile="silver"))
    later = await sim.create(**to_port(2))
    (remark,) = await remarks(sim, "older rule")
    assert later.endswith(remark["session"])
    assert f"assignment {assigned.body['assignmentId']}" in remark["summary"]
    assert smf.flow_of(Packet("DOWNLINK", UDP, UE, 2, SERVER, 1)).rule.rates["gbrDl"] == 5 * MBPS


async def test_a_flow_that_the_model_refuses_is_said_to_stay(sim, smf):
    await sim.set_ue(capacityDl="1 Kbps")
    await sim.create(**to_port(1))
    assert (served(smf, 1), len(await remarks(sim, "keeps its QoS flow until the AF"))) == ([1], 1)
    assert "the PCF ends its session" not in "".join(await sim.summaries("decision"))


@pytest.mark.parametrize(("release", "count"), [("v2.7.5", 1), ("v2.8.0-66-g8f25f3b", 0)])
async def test_a_release_that_ignores_references_is_named(sim, pcf, release, count):
    pcf.release = release
    await sim.create()
    assert len(await remarks(sim, "too old to read qosReference")) == count
