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


CELLS = "cells: {hall: {}, yard: {capacityDl: 10 Mbps}}\nnetwork: {cell: hall}\n"


@pytest.mark.parametrize("shared", [False, True])
async def test_a_cell_column_hands_over(sim, tmp_path, shared):
    # Another user's cell of that name, which would be roomy enough.
    await sim.control("PATCH", "/cells/yard", {})
    (tmp_path / "t.csv").write_text("time,pci\n0,hall\n5,yard\n")
    step = f"trace: {{file: t.csv, ue: {UE}, columns: {{cell: pci}}}}"
    path = write(tmp_path, step, FELL, opening=CELLS + OPENING)
    assert verdict(await play(path, sim.url if shared else None)) == ("passed", None)


async def test_an_unknown_cell_is_refused_before_the_first_row(tmp_path):
    rows = "".join(f"{n},hall\n" for n in range(1500))
    (tmp_path / "t.csv").write_text(f"time,pci\n{rows}1500,yart\n")
    step = "trace: {file: t.csv, columns: {cell: pci}}"
    result = await play(write(tmp_path, step, opening=CELLS + OPENING))
    assert 'pci is "yart", which is not a cell; did you mean yard?' in str(result.failure)
    assert result.played[1][1] == []


async def test_a_histogram_sets_quantiles_until_a_trace_of_delays_replaces_them(tmp_path):
    (tmp_path / "dl.csv").write_text("1 9\n6 0\n11 1\n16 0\n")
    (tmp_path / "t.csv").write_text("time,delay\n0,2\n")
    steps = [f"trace: {{file: dl.csv, ue: {UE}}}", FELL, f"trace: {{file: t.csv, ue: {UE}}}"]
    opening = CELLS + OPENING.replace("20 Mbps}", "20 Mbps, pdbMs: 10}")
    rose = "expectEvent: {session: arm, event: QOS_GUARANTEED}"
    result = await play(write(tmp_path, *steps, rose, opening=opening))
    assert verdict(result) == ("passed", None)
    assert result.played[3][1][0]["body"]["delayQuantilesDl"] is None
