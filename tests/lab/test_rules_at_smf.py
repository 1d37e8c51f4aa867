"""What reaches the SMF is what the AFs asked for: from stand-in PCFs, and from the real ones."""

import contextlib
import os
import random

import pytest

from tests.support.core_pcfs import Free5gcPcf, Open5gsPcf
from tests.support.lab_core import APP_SESSIONS, Gate, LabCore, problem
from tests.support.random_afs import PROFILE, REFERENCE, SUPIS, RandomAfs
from tests.support.sim import FILTER, UE
from tests.support.smf import Open5gsSmf, Smf

STAND_INS = {"open5gs": Open5gsPcf, "free5gc": Free5gcPcf}
REAL = [pytest.param(name, marks=getattr(pytest.mark, name)) for name in STAND_INS]
MBPS = 1_000_000


def asking(mbps):
    return {"tscQosReq": {"reqGbrDl": f"{mbps} Mbps", "reqMbrDl": "20 Mbps"}}


@pytest.fixture
def usual_settings():
    ues = {ue: {"supi": supi} for ue, supi in SUPIS.items()}
    return {"ues": ues, "qosProfiles": {REFERENCE: PROFILE}}


@pytest.fixture
async def smf(core):
    async with Open5gsSmf() if core == "open5gs" else Smf() as smf:
        yield smf


@contextlib.asynccontextmanager
async def stand_in(core, smf):
    async with LabCore(STAND_INS[core](smf)) as lab:
        lab.pcf.supis = SUPIS
        yield lab.pcf


@pytest.fixture
async def pcf(core, smf):
    async with stand_in(core, smf) as pcf:
        yield pcf


@pytest.fixture
async def real_pcf(core, smf):
    url = os.environ[f"{core.upper()}_PCF"]
    for ue, supi in SUPIS.items():
        await smf.attach(url, ue, supi, with_am_policy=core == "free5gc")
    return url


@pytest.fixture
async def sim(core, pcf, start_sim):
    return await start_sim(core={"flavour": core, "pcf": pcf.url})


@pytest.mark.parametrize("core", STAND_INS)
async def test_random_requests_leave_the_rules_that_were_asked_for(core, sim, smf):
    afs = RandomAfs(sim, smf, seed=1, timeout=0)
    assert await afs.run(120) is None
    assert bool(afs.refusals["no flow"]) == (core == "open5gs")


@pytest.mark.parametrize("core", REAL)
@pytest.mark.parametrize("seed", range(5))
async def test_random_requests_at_the_real_core(core, real_pcf, smf, start_sim, seed):
    sim = await start_sim(core={"flavour": core, "pcf": real_pcf})
    assert await RandomAfs(sim, smf, seed, timeout=5).run(400) is None


@pytest.mark.parametrize("core", STAND_INS)
async def test_another_flavour_gets_wrong_rules_and_one_hint(core, pcf, smf, start_sim):
    pcf.supis = {UE: SUPIS[UE]}
    sim = await start_sim(core={"pcf": pcf.url, "medType": "VIDEO"})
    flows = [{"flowId": n, "flowDescriptions": [FILTER.replace("5000", str(n))]} for n in (1, 2)]
    for _ in range(2):
        location = await sim.create(flowInfo=flows, **asking(1))
        assert sum(smf.downlink_gbrs(UE)) >= 2 * MBPS
        await sim.delete(location)
    (hint,) = (each for each in await sim.summaries("decision") if "looks like" in each)
    assert f"core.flavour: {core}" in hint


@pytest.mark.parametrize("core", STAND_INS)
async def test_a_refusal_brings_the_hint_too(core, pcf, start_sim):
    sim = await start_sim(core={"pcf": pcf.url})
    assert (await sim.post(**asking(1))).status in (403, 500)
    await sim.journalled(f"looks like {core}")


@pytest.mark.parametrize("core", STAND_INS)
async def test_what_is_merely_ignored_is_no_failure(sim):
    await sim.create(tscQosReq={"req5Gsdelay": 20, "reqGbrDl": "1 Mbps", "reqMbrDl": "2 Mbps"})
    entries = await sim.journal(kind="decision")
    assert [e["summary"] for e in entries if e.get("failed")] == []
    ignored = [e["summary"] for e in entries if e.get("details", {}).get("ignored")]
    assert "the PCF has not agreed to the features of tsnQos, so it goes without" in ignored


@pytest.mark.parametrize("core", ["free5gc"])
class TestFree5gc:
    async def test_no_idle_connection_is_kept(self, sim, pcf):
        await sim.create()
        assert len(pcf.connections) == 1

    async def test_a_missing_supi_is_named(self, sim):
        await sim.set_ue(supi=None)
        assert (await sim.post()).refusal[:2] == (500, "PDU_SESSION_NOT_AVAILABLE")
        await sim.journalled(f"give UE {UE} its supi")

    async def test_a_replacement_takes_the_supi_from_the_uri(self, sim, pcf, smf):
        await sim.set_ue(supi=None)
        pcf.supis = {UE: SUPIS[UE]}
        location = await sim.create(**asking(1))
        pcf.supis = SUPIS
        assert (await sim.patch(location, **asking(2))).status == 200
        assert smf.downlink_gbrs(UE) == [2 * MBPS]

    async def test_a_reference_gets_its_profiles_rates(self, sim, smf):
        await sim.create(qosReference=REFERENCE)
        assert smf.downlink_gbrs(UE) == [MBPS]

    async def test_what_its_smf_does_with_filters_is_said(self, sim):
        other = f"permit in 17 from {UE} 7000 to 192.0.2.10"
        await sim.create(flowInfo=[{"flowId": 1, "flowDescriptions": [FILTER, other]}])
        await sim.journalled("only the first filter of each flow")
        await sim.journalled("an uplink filter with its ends swapped")

    @pytest.mark.parametrize("first", [{}, {"appId": "plc", "flowInfo": None}])
    async def test_a_shared_rule_is_journalled(self, sim, smf, first):
        await sim.create(**first, **asking(1))
        second = await sim.create(**asking(2))
        (entry,) = (e for e in await sim.journal(kind="decision") if e.get("failed"))
        assert "a rule that the UE already has" in entry["summary"]
        assert (second.endswith(entry["session"]), smf.downlink_gbrs(UE)) == (True, [2 * MBPS])

    @pytest.mark.parametrize("script", [[403], [None, 403]], ids=["delete", "create"])
    async def test_a_refused_change_leaves_the_old_rule(self, sim, pcf, smf, script):
        location = await sim.established(**asking(1))
        pcf.script = [status and problem(status) for status in script]
        assert (await sim.patch(location, **asking(2))).status == 403
        await sim.restart()
        await sim.journalled("sessions checked")
        assert (smf.downlink_gbrs(UE), await sim.events()) == ([MBPS], [])
        assert ((await sim.delete(location)).status, smf.rules(UE)) == (204, [])

    async def test_a_rule_that_cannot_be_restored_ends_the_session(self, sim, pcf, smf):
        location = await sim.established(**asking(1))
        pcf.script = [None, problem(403), problem(403)]
        assert (await sim.patch(location, **asking(2))).status == 403
        assert (smf.rules(UE), await sim.events()) == ([], ["PDU_SESSION_TERMINATION"])

    async def test_a_late_replacement_ends_the_session_and_is_undone(self, sim, pcf, smf):
        await sim.restart(core={"timeoutSeconds": 0.3})
        location = await sim.established(**asking(1))
        pcf.script = [None, gate := Gate()]
        assert (await sim.patch(location, **asking(2))).status == 504
        gate.opened.set()
        await pcf.until(lambda: len(pcf.calls("POST", "/delete")) == 2 and not pcf.sessions)
        assert (smf.rules(UE), await sim.events()) == ([], ["PDU_SESSION_TERMINATION"])


@pytest.mark.parametrize("core", REAL)
async def test_the_stand_in_installs_what_the_real_core_does(core, real_pcf, smf):
    """With requests that make no allowance for its habits."""
    choose = random.Random(1).choice

    def request():
        down = f"permit out 17 from 192.0.2.10 {{}} to {UE}"
        up = f"permit in 17 from {UE} to 192.0.2.10 {{}}"
        ports = choose([[1], [1, 2], [2], [1, 2, 3], []])
        flows = {
            str(n): {"fNum": n, "fDescs": [t.format(n) for t in [[down], [up], [down, up]][n - 1]]}
            for n in ports
        }
        component = {"medCompN": 1, "medType": "VIDEO"} | ({"medSubComps": flows} if flows else {})
        for name in ("mirBwDl", "marBwDl", "mirBwUl", "marBwUl"):
            if rate := choose(["1 Mbps", "1.009 Kbps", None]):
                component[name] = rate
        return {"afAppId": "plc", "medComponents": {"1": component}}

    async with Smf("TSCTSF-1") as other_smf, stand_in(core, other_smf) as pcf:

        async def send(method, urls, body=None):
            replies = [await other_smf.call(method, url, body) for url in urls]
            assert [each.status < 300 for each in replies] == [True, True]
            await smf.until(lambda: smf.rules(UE) == other_smf.rules(UE))
            return [each.location for each in replies]

        binding = {"ueIpv4": UE, "supi": SUPIS[UE], "suppFeat": "0", "notifUri": smf.url}
        for _ in range(40):
            urls = [root + APP_SESSIONS for root in (real_pcf, pcf.url)]
            urls = await send("POST", urls, {"ascReqData": binding | request()})
            if changes := choose([None, request()]):
                await send("PATCH", urls, {"ascReqData": changes, **changes})
            await send("POST", [f"{url}/delete" for url in urls])
