import pytest

from tests.support.lab_core import SUPI
from tests.support.scenarios import ROOT, play, verdict
from tests.support.sim import ALLOCATED, event


@pytest.fixture
def join(lab, start_sim):
    async def join(flavour, **core):
        return await start_sim(core={"flavour": flavour, "pcf": lab.pcf.url, **core})

    return join


@pytest.mark.parametrize(
    ("flavour", "med_type", "subscribes", "simulated"),
    [
        ("standard", None, True, False),
        ("open5gs", "VIDEO", True, True),
        ("free5gc", "VIDEO", True, True),
        ("oai", None, False, True),
    ],
)
async def test_each_core_gets_the_create_that_it_takes(
    lab, join, flavour, med_type, subscribes, simulated
):
    sim = await join(flavour)
    location = await sim.create()
    sent = lab.pcf.only
    assert (sent["medComponents"]["1"].get("medType"), "evSubsc" in sent) == (med_type, subscribes)
    assert (await sim.view(location))["pcfRequest"]["ascReqData"] == sent
    assert await sim.events() == [event(ALLOCATED)] * simulated


async def test_a_setting_beats_the_flavour(lab, join):
    sim = await join("open5gs", medType="CONTROL", radio="pcf")
    await sim.create()
    assert (lab.pcf.only["medComponents"]["1"]["medType"], await sim.events()) == ("CONTROL", [])


@pytest.mark.parametrize("flavour", ["open5gs", "oai"])
async def test_a_lab_pcf_gets_the_whole_component_and_no_null(lab, join, flavour):
    sim = await join(flavour)
    location = await sim.create(altQosReferences=["silver"])
    await sim.patch(location, altQosReferences=None)
    (patch,) = (each.body for each in lab.pcf.calls("PATCH"))
    changes = patch.pop("ascReqData")
    assert changes["medComponents"]["1"] == await sim.component(location)
    assert ("evSubsc" in changes) == (flavour != "oai")
    assert patch == {}


async def test_free5gc_gets_a_patch_outside_the_wrapper_too_and_without_the_component(lab, join):
    sim = await join("free5gc")
    location = await sim.create(altQosReferences=["silver"])
    await sim.patch(location, altQosReferences=None)
    (patch,) = (each.body for each in lab.pcf.calls("PATCH"))
    assert (patch.pop("ascReqData"), list(patch)) == (patch, ["evSubsc"])


async def test_open5gs_gets_a_new_session_for_a_new_reference(lab, join):
    sim = await join("open5gs")
    location = await sim.create()
    await sim.patch(location, qosReference="silver")
    await sim.restart()
    assert (list(lab.pcf.sessions), lab.pcf.calls("PATCH")) == (["2"], [])
    assert lab.pcf.only["medComponents"]["1"]["qosReference"] == "silver"
    await sim.delete(location)
    assert lab.pcf.sessions == {}


async def test_the_free5gc_bsf_is_asked_over_http1_and_may_name_a_whole_url(lab, join):
    lab.bsf.speaks_http2, lab.bsf.binding = False, {"supi": SUPI, "pcfFqdn": lab.pcf.url}
    await (await join("free5gc", pcf=None, bsf=lab.bsf.url)).create()
    assert lab.pcf.only["supi"] == SUPI


@pytest.mark.parametrize(
    ("flavour", "host", "fqdn", "address"),
    [
        ("open5gs", "tsctsf.lab.example", "tsctsf.lab.example", None),
        ("open5gs", "localhost", None, ["127.0.0.1"]),
        ("oai", "127.0.0.50", None, ["127.0.0.50"]),
    ],
)
async def test_the_profile_names_the_api_root(lab, start_sim, flavour, host, fqdn, address):
    core = {"flavour": flavour, "nrf": lab.nrf.url, "pcf": lab.pcf.url}
    await start_sim(core=core, apiRoot=f"http://{host}:8000")
    await lab.nrf.until(lambda: lab.nrf.profiles)
    (profile,) = lab.nrf.profiles.values()
    assert (profile.get("fqdn"), profile.get("ipv4Addresses")) == (fqdn, address)
    assert profile["nfServices"][0]["ipEndPoints"][0]["port"] == 8000
    assert "defaultNotificationSubscriptions" not in profile


@pytest.mark.parametrize("name", ["01-motion-control", "03-parameter-sets", "09-pdu-session-loss"])
async def test_scenarios_work_unchanged_over_a_real_pcf(lab, join, name):
    sim = await join("open5gs")
    result = await play(ROOT / "scenarios" / f"{name}.yaml", sim.url)
    assert verdict(result) == ("passed", None)
    assert (bool(lab.pcf.seen), lab.pcf.sessions) == (True, {})


async def test_a_scenario_whose_ue_is_busy_in_a_lab_is_skipped(join):
    sim = await join("open5gs")
    await sim.create()
    result = await play(ROOT / "scenarios" / "01-motion-control.yaml", sim.url)
    assert (result.verdict, "10.45.0.2 is in use there" in result.notes[0]) == ("skipped", True)


async def test_open5gs_gets_a_share_of_the_rates_for_each_filter(lab, join):
    def rates():
        component = lab.pcf.only["medComponents"]["1"]
        return [component[name] for name in ("mirBwDl", "marBwDl", "mirBwUl")]

    def flows(count):
        down = "permit out 17 from 192.0.2.10 {} to 10.45.0.2"
        return [{"flowId": n, "flowDescriptions": [down.format(n)]} for n in range(1, count + 1)]

    sim = await join("open5gs")
    qos = {"reqGbrDl": "10 Mbps", "reqMbrDl": "12 Mbps", "reqGbrUl": "1 Mbps"}
    location = await sim.create(tscQosReq=qos, flowInfo=flows(2))
    assert rates() == ["5 Mbps", "6 Mbps", "1 Mbps"]
    await sim.patch(location, flowInfo=flows(3))
    assert rates() == ["3.333334 Mbps", "4 Mbps", "1 Mbps"]
    await sim.patch(location, flowInfo=flows(10))
    assert rates() == ["1 Mbps", "1.2 Mbps", "1 Mbps"]


@pytest.mark.parametrize("agreed", ["0", ""])
async def test_what_the_pcf_has_not_agreed_to_is_withheld_and_journalled(lab, join, agreed):
    def has_tsn_qos(seen):
        return "tsnQos" in seen.body["ascReqData"]["medComponents"]["1"]

    sim, lab.pcf.agreed = await join("standard"), agreed
    location = await sim.create(tscQosReq={"req5Gsdelay": 10})
    told = "the PCF has not agreed to the features of tsnQos, so it goes without"
    assert told in await sim.summaries("decision")
    await sim.create(tscQosReq={"req5Gsdelay": 10})
    lab.pcf.agreed = None
    await sim.create(tscQosReq={"req5Gsdelay": 10})
    await sim.restart()
    await sim.patch(location, tscQosReq={"req5Gsdelay": 20})
    assert [(each.method, has_tsn_qos(each)) for each in lab.pcf.seen] == [
        ("POST", True),
        ("POST", False),
        # The PCF now agrees, and gets what the create went without.
        ("POST", False),
        ("PATCH", True),
        ("PATCH", False),
    ]
