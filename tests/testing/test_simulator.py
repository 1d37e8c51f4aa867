import copy
import json
import urllib.request
from datetime import timedelta

import aiohttp
import pytest
import requests

from tests.support.northbound import DELIVERED, EES, GPSI, NEF, PARAMETERS
from tests.support.sim import ALLOCATED, NOT_GUARANTEED, PROFILES, UE, context
from tests.support.traffic import Datagrams
from tsctsf import Simulator
from tsctsf.documents.annotations import members
from tsctsf.network.conditions import Conditions, Ue
from tsctsf.network.policy import Policy
from tsctsf.network.profiles import QosProfile
from tsctsf.testing import keys
from tsctsf.testing.controls import Controls

pytestmark = pytest.mark.tsctsf(qosProfiles=PROFILES)


def create(simulator, **changes):
    body = json.dumps(context(simulator.callback_url, **changes)).encode()
    url, headers = f"{simulator.api_url}/tsc-app-sessions", {"Content-Type": "application/json"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(url, body, headers)) as answer:
        return answer.headers["Location"]


def test_a_plain_test_moves_the_network_and_hears_of_it(tsctsf):
    first, second = (create(tsctsf, altQosReferences=["silver"]) for _ in range(2))
    tsctsf.set_ue(UE, capacityDl="30 Mbps")
    assert tsctsf.wait_for_event(NOT_GUARANTEED, session=second)["appliedQosRef"] == "silver"
    assert tsctsf.events(first) == [{"event": ALLOCATED}]
    tsctsf.terminate(first, "PS_TO_CS_HO")
    assert tsctsf.wait_for_termination()["resUri"] == first
    assert "/session/terminate" in dict(tsctsf.callbacks())


def test_events_are_chosen_by_ue_and_tell_whose_they_are(tsctsf):
    other = "10.45.0.3"
    create(tsctsf)
    location = create(tsctsf, ueIpAddr={"ipv4Addr": other}, flowInfo=None, appId="a")
    event = tsctsf.wait_for_event(ALLOCATED, ue=other)
    assert (event, event.ue, event.session) == ({"event": ALLOCATED}, other, location[-36:])
    assert (json.dumps(event), copy.deepcopy(event).ue) == (json.dumps(dict(event)), other)
    assert [each.ue for each in tsctsf.events(ue=UE)] == [UE]
    with pytest.raises(TimeoutError, match=rf"Unread: {ALLOCATED} \(UE {UE}\)"):
        tsctsf.wait_for_event(ALLOCATED, ue=other, timeout=0)
    tsctsf.set_ue(other, connected=False)
    assert tsctsf.wait_for_termination(ue=other).session == event.session
    assert tsctsf.events(ue="10.45.0.30") == []
    remarks = tsctsf._thread.app.journal.unread.take()
    assert remarks == [("ignored", "events(): 10.45.0.30 has had no session")]


def test_each_event_is_returned_once_and_a_miss_says_what_came(tsctsf):
    session = create(tsctsf)
    tsctsf.wait_for_event(ALLOCATED)
    tsctsf.force_event(session, NOT_GUARANTEED, appliedQosRef="silver")
    tsctsf.events()
    with pytest.raises(TimeoutError, match="Unread: QOS_NOT_GUARANTEED appliedQosRef=silver"):
        tsctsf.wait_for_event(ALLOCATED, timeout=0)
    with pytest.raises(TimeoutError):
        tsctsf.wait_for_event(NOT_GUARANTEED, appliedQosRef=None, timeout=0.01)


@pytest.mark.parametrize("span", [90, "1m30s", timedelta(minutes=1.5)])
def test_the_clock_is_manual(tsctsf, span):
    tsctsf.inject_fault("notificationDelay", seconds=91)
    create(tsctsf)
    tsctsf.advance(span)
    assert tsctsf.events() == []
    tsctsf.advance(1)
    assert tsctsf.events() == [{"event": ALLOCATED}]


def test_findings_faults_policy_and_reset(tsctsf):
    tsctsf.remove_fault(tsctsf.inject_fault("error", status=500))
    tsctsf.set_qos_profile("a/b c", pdbMs=5)
    tsctsf.set_network(delayDlMs=9)
    create(tsctsf, suppFeat=None, qosReference="a/b c")
    assert [each["id"] for each in tsctsf.findings()] == ["no-supp-feat"]
    assert [each["state"] for each in tsctsf.sessions()] == ["terminating"]
    tsctsf.set_policy(allowedAfs=[])
    with pytest.raises(OSError, match="403"):
        create(tsctsf)
    tsctsf.reset()
    assert (tsctsf.sessions(), tsctsf.events(), tsctsf.callbacks()) == ([], [], [])


async def test_an_af_on_the_test_s_own_loop_is_served_through_aio(tsctsf, af):
    async with aiohttp.ClientSession() as http:
        await http.post(f"{tsctsf.api_url}/tsc-app-sessions", json=context(af.url))
    await tsctsf.aio.set_ue(UE, capacityDl="1 Mbps")
    await tsctsf.aio.wait_for_event(NOT_GUARANTEED)
    assert len(af.calls) == 2


@pytest.mark.tsctsf(notifications={"timeoutSeconds": 0.05})
async def test_blocking_that_loop_gets_a_warning(tsctsf, af):
    create(tsctsf, evSubsc={"notifUri": af.url})
    with pytest.warns(RuntimeWarning, match=r"await \.aio\."), pytest.raises(TimeoutError):
        tsctsf.wait_for_event(ALLOCATED, timeout=0.1)


async def test_simulators_are_apart_and_ignore_a_file_s_port_and_database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TSCTSF_STRICT", "true")
    (tmp_path / "c.yaml").write_text("port: 1\ndb: lab.db\nunknownUes: reject\n")
    async with Simulator("c.yaml") as one, Simulator() as other:
        create(other)
        with pytest.raises(OSError, match="500"):
            create(one)
        assert (len(one.sessions()), len(other.sessions())) == (0, 1)
    assert [each.name for each in tmp_path.iterdir()] == ["c.yaml"]
    with pytest.raises(RuntimeError, match="is not running"):
        one.sessions()


def test_bad_input_is_a_value_error_that_names_the_key(tsctsf):
    with pytest.raises(ValueError, match="did you mean capacityDl"):
        tsctsf.set_ue(UE, capacityDL="1 Mbps")
    with pytest.raises(ValueError, match="did you mean strict"):
        Simulator(strickt=True)
    with pytest.raises(ValueError, match="Address already in use"):
        Simulator(port=int(tsctsf.url.rpartition(":")[2])).__enter__()


def test_a_relay_is_added_read_and_removed(tsctsf):
    with Datagrams() as client, Datagrams() as target:
        port = tsctsf.add_relay("a", ue="10.45.0.2", to=target.to)["port"]
        tsctsf.set_ue("10.45.0.2", connected=False)
        client.send(("127.0.0.1", port), b"lost")
        assert tsctsf.relay("a")["uplink"]["dropped"] == 1
    tsctsf.remove_relay("a")
    with pytest.raises(ValueError, match="there is no relay"):
        tsctsf.relay("a")


def test_the_typed_keys_and_the_blocking_methods_are_complete():
    typed = (keys.ConditionKeys, keys.UeKeys, keys.QosProfileKeys, keys.PolicyKeys)
    for declared, model in zip(typed, (Conditions, Ue, QosProfile, Policy), strict=True):
        assert declared.__optional_keys__ == members(model).keys()
    assert {name for name in vars(Controls) if name[0] != "_"} <= vars(Simulator).keys()


def test_each_api_has_a_base_url_and_its_events_can_be_awaited(tsctsf):
    def create(url, api, **more):
        body = api.usual | {"notificationDestination": tsctsf.callback_url, **more}
        return requests.post(url, json=body).headers["Location"]

    nef = create(f"{tsctsf.nef_url}/plc/subscriptions", NEF, requestTestNotification=True)
    ees = create(f"{tsctsf.ees_url}/sessions", EES, easId="edge")
    create(f"{tsctsf.service_parameter_url}/fleet/subscriptions", PARAMETERS)
    assert tsctsf.wait_for_event("TEST_NOTIFICATION") == {"subscription": nef}
    assert tsctsf.wait_for_event(DELIVERED)["gpsis"] == [GPSI]
    tsctsf.terminate(ees)
    assert tsctsf.wait_for_termination(session=ees) == {"event": "SESSION_TERMINATION"}


def test_a_misspelling_is_refused_where_it_would_let_a_test_pass(tsctsf):
    for attempt, words in [
        (lambda: tsctsf.wait_for_event("QOS_GUARANTEED", applied_qos_ref=None), "appliedQosRef"),
        (lambda: tsctsf.wait_for_event("QOS_GARANTEED"), "did you mean QOS_GUARANTEED"),
        (lambda: tsctsf.events("nope"), "there is no session nope"),
        (lambda: tsctsf.inject_fault("notificationLoss", event="QOS_GARANTEED"), "/event must be"),
    ]:
        with pytest.raises(ValueError, match=words):
            attempt()
