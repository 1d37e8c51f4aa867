"""The time services in scenarios: on a shared simulator, recorded, and written wrongly."""

import pytest

from tests.support import timing as t
from tests.support.scenarios import ROOT, load, play, verdict, write
from tests.support.sim import UE
from tsctsf.base.errors import UserError
from tsctsf.client.control import Address, Control
from tsctsf.scenario.recording.recorder import record

(LINE,) = (ROOT / "scenarios").glob("*-ptp-production-line.yaml")
(VEHICLE,) = (ROOT / "scenarios").glob("*-asti-vehicle.yaml")
ASTI = """\
network: {timeSource: {accuracyNs: 20, state: FREERUN}, upNodes: {"1": {portFaulty: true}}}
cells: {quay: {timeSource: {state: LOCKED}}}
ues: {10.45.0.2: {supi: imsi-1, cell: quay, timeSource: {traceableToUtc: false}}}
steps:
  - create:
      as: ship
      api: asti
      afId: port fleet
      body:
        supis: [imsi-1]
        suppFeat: 6
        asTimeDisParam: &wish
          asTimeDisEnabled: true
          clkQltDetLvl: ACCEPT_INDICATION
          clkQltAcptCri: {synchronizationState: LOCKED, clockQuality: {clockAccuracyValue: 1}}
"""


async def test_another_users_ue_with_the_same_supi_is_left_alone(sim):
    await sim.set_ue("02-00-00-00-00-01", supi="imsi-001010000002802")
    before = await sim.items("/ues")
    result = await play(LINE, sim.url)
    assert verdict(result) == ("passed", None)
    assert any("imsi-001010000002802 is in use" in note for note in result.notes)
    assert (await sim.items("/ues"), await sim.items("/sessions")) == (before, [])


async def test_time_sources_and_nodes_are_layered_and_put_back(sim, tmp_path):
    await sim.set_ue(UE, timeSource={"frequencyStability": 3})
    await sim.control("PATCH", "/network", {"upNodes": {"1": {"asTimeRes": "NTP"}}})
    before = await sim.items("/ues"), await sim.control("GET", "/network")
    path = write(
        tmp_path,
        f"expectEvent: {{session: ship, event: {t.GOOD}}}",
        "put: {session: ship, body: {supis: [imsi-1], asTimeDisParam: *wish}}",
        "setNetwork: {timeSource: {accuracyNs: 30}, upNodes: {'2': {portFaulty: true}}}",
        f"expectEvent: {{session: ship, event: {t.POOR}}}",
        "setNetwork: {timeSource: {accuracyNs: null}}",
        f"expectEvent: {{session: ship, event: {t.GOOD}}}",
        opening=ASTI,
    )
    for url in (None, sim.url):
        assert verdict(await play(path, url)) == ("passed", None)
    assert (await sim.items("/ues"), await sim.control("GET", "/network")) == before
    assert {each["afId"] for each in await sim.journal(kind="request")} == {"port fleet"}


@pytest.mark.parametrize("path", [LINE, VEHICLE], ids=["ptp", "asti"])
async def test_a_recording_replays(sim, tmp_path, path):
    assert verdict(await play(path, sim.url)) == ("passed", None)
    control = Control(Address(sim.url))
    recording = await record(control, None)
    await control.close()
    assert recording.warnings == []
    assert recording.text.count("expectEvent") == path.read_text().count("expectEvent")
    (tmp_path / "recorded.yaml").write_text(recording.text)
    assert verdict(await play(tmp_path / "recorded.yaml")) == ("passed", None)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("create: {api: ptpInstance, body: {}}", "under must name an earlier session of the API"),
        ("create: {api: ptpInstance, under: ship, body: {}}", "of the API timeSync"),
        ("create: {api: asti, afId: a, under: ship, body: {}}", "is not accepted on the API asti"),
        ("create: {api: timeSync, body: {}}", "afId is required"),
        ("read: {session: ship}", "is not an operation of the API asti"),
        ("expectEvent: {session: ship, event: PTP_STATE}", "is not known"),
    ],
)
def test_a_mistake_is_found_before_the_run(tmp_path, step, words):
    with pytest.raises(UserError, match=words):
        load(write(tmp_path, step, opening=ASTI))
