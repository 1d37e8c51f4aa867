"""The `trace` step."""

import pytest

from tests.support.scenarios import OPENING, load, play, verdict, write
from tests.support.sim import UE
from tsctsf.base.errors import UserError

FADE = "time,capacity\n0,50 Mbps\n12.5,8 Mbps\n"
FELL = "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED}"


@pytest.mark.parametrize("speed", ["", ", speed: 1000"])
async def test_simulated_time_follows_the_trace_at_any_speed(tmp_path, speed):
    (tmp_path / "t.csv").write_text(FADE)
    result = await play(write(tmp_path, f"trace: {{file: t.csv{speed}}}", FELL))
    assert verdict(result) == ("passed", None)
    assert result.played[1][1][-1]["time"] == "2030-01-01T00:00:12.500Z"


async def test_columns_are_mapped_rows_chosen_and_the_ignored_named(tmp_path):
    (tmp_path / "t.csv").write_text("n,ue,rate,rsrp\n1,1,50,-80\n1,2,1,-99\n2,1,8,-90\n")
    step = "trace: {file: t.csv, columns: {time: 1, capacityDl: 'rate:Mbps'}, where: {ue: 1}}"
    result = await play(write(tmp_path, step, FELL, "expectSilence: {session: arm}"))
    assert (verdict(result), result.notes) == (("passed", None), ["t.csv: ignored: rsrp"])


def test_a_trace_that_cannot_be_read_stops_the_file_before_any_step(tmp_path):
    (tmp_path / "t.csv").write_text(FADE)
    with pytest.raises(UserError, match='has no column "rate"'):
        load(write(tmp_path, "trace: {file: t.csv, columns: {capacityDl: rate}}"))


@pytest.mark.parametrize("ue", ["", f", ue: {UE}"])
async def test_on_a_shared_simulator_it_keeps_to_its_own_and_is_put_back(sim, tmp_path, ue):
    (tmp_path / "t.csv").write_text(FADE)
    await sim.established(afId="other", ueIpAddr={"ipv4Addr": "10.45.0.9"})
    # The later step must start from where the trace has left the conditions.
    steps = [f"trace: {{file: t.csv{ue}}}", FELL, "setNetwork: {jitterMs: 1}"]
    result = await play(write(tmp_path, *steps, "expectSilence: {session: arm}"), sim.url)
    assert verdict(result) == ("passed", None)
    assert (await sim.items("/ues"), await sim.events()) == ([], [])


@pytest.mark.parametrize("shared", [False, True])
async def test_a_ues_own_condition_beats_a_trace_of_the_network(sim, tmp_path, shared):
    (tmp_path / "t.csv").write_text(FADE)
    opening = f"ues: {{{UE}: {{capacityDl: 30 Mbps}}}}\n{OPENING}"
    path = write(tmp_path, "trace: {file: t.csv}", "expectSilence: {session: arm}", opening=opening)
    assert verdict(await play(path, sim.url if shared else None)) == ("passed", None)
