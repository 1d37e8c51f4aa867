"""Protocols that would go round a relay, with their real programs. `make soak` runs these."""

import asyncio
import re
import statistics

import pytest

from tests.support.hosts import SERVER, read_until, require_hosts, which
from tests.support.sim import MAC, UE

pytestmark = pytest.mark.soak

GRANDMASTER = "02-00-00-00-00-10"


@pytest.fixture
def usual_settings():
    return {"cells": {"hall": {"capacityUl": "100 Mbps"}}, "network": {"cell": "hall"}}


async def fill_the_cell_and_ask_for_qos(sim, share_received):
    """`share_received` measures, at the receiving program, over the next few seconds."""
    idle = await share_received()
    await sim.control("PATCH", "/cells/hall", {"busyUes": 99})
    full = await share_received()
    await sim.create(
        flowInfo=[{"flowId": 1, "flowDescriptions": [f"permit in 17 from {UE} to any"]}],
        qosReference=None,
        tscQosReq={"reqGbrUl": "20 Mbps", "req5Gsdelay": 30},
    )
    guaranteed = await share_received()
    print(f"Received: {idle:.0%} when idle, {full:.0%} when full, {guaranteed:.0%} with QoS")
    assert (idle > 0.9, full < 0.5, guaranteed > 0.9) == (True, True, True)
    assert (await sim.control("GET", f"/hosts/{UE}"))["flows"][0]["gbr"] == "20 Mbps"


async def printed_during(process, seconds):
    lines = []
    with pytest.raises(TimeoutError):  # noqa: PT012
        async with asyncio.timeout(seconds):
            while line := await process.stdout.readline():
                lines.append(line.decode())
    return "".join(lines)


async def test_a_dds_pair_finds_each_other_degrades_and_recovers(sim, hosts):
    require_hosts("ddsperf")
    subscriber = await hosts.start(f"--server {SERVER}", "ddsperf", "-u", "sub")
    await hosts.start(f"--ue {UE}", "ddsperf", "-u", "pub", "200Hz", "size", "4k")
    await read_until(subscriber, "total")

    async def share_received():
        """It prints a line for each second in which it has received a sample."""
        await printed_during(subscriber, 1.5)
        deltas = re.findall(r" delta (\d+)", await printed_during(subscriber, 3.2))
        return sum(map(int, deltas[:3])) / (3 * 200)

    await fill_the_cell_and_ask_for_qos(sim, share_received)


async def test_an_rtsp_stream_degrades_and_recovers(sim, hosts):
    require_hosts("ffmpeg")
    url, ffmpeg = f"rtsp://{SERVER}:8554/camera", ("ffmpeg", "-nostdin", "-loglevel", "error")
    listen = "-rtsp_flags", "listen", "-probesize", 32, "-i", url
    sizes = "-c", "copy", "-flush_packets", 1, "-f", "framecrc", "-"
    recorder = await hosts.start(f"--server {SERVER}", *ffmpeg, *listen, *sizes)
    await asyncio.sleep(1.5)  # It says nothing when it listens.
    # Noise takes all of the 4 Mbps that it is given.
    source = "-re", "-f", "lavfi", "-i", "testsrc2=size=320x240:rate=25,noise=alls=40:allf=t"
    coding = "-c:v", "mpeg4", "-b:v", "4M", "-minrate", "4M", "-maxrate", "4M", "-bufsize", "400k"
    await hosts.start(f"--ue {UE}", *ffmpeg, *source, *coding, "-f", "rtsp", url)
    await read_until(recorder, "0x")

    async def share_received():
        await printed_during(recorder, 1.5)
        frames = re.findall(r"(\d+), 0x", await printed_during(recorder, 3))
        return 8 * sum(map(int, frames)) / (3 * 4e6)

    await fill_the_cell_and_ask_for_qos(sim, share_received)


async def test_ptp4l_measures_the_delay_of_an_ethernet_session(sim, hosts, tmp_path):
    require_hosts("ptp4l")
    await sim.set_ue(MAC, delayDlMs=5, delayUlMs=5)
    flow = {"ethType": "88F7", "fDir": "BIDIRECTIONAL"}
    location = await sim.create(ueIpAddr=None, flowInfo=None, ueMac=MAC, ethFlowInfo=[flow])
    # Over Ethernet, with software time stamps, and without setting any clock.
    ptp4l = [which("ptp4l"), "-2", "-S", "-m", "-q", "-i", "eth0", "--free_running=1"]
    ptp4l += [f"--log{each}Interval=-3" for each in ("Announce", "Sync", "MinDelayReq")]
    ptp4l += ["--summary_interval=-3", "--freq_est_interval=0"]
    await hosts.start(f"--server {GRANDMASTER}", *ptp4l, f"--uds_address={tmp_path}/a")
    follower = await hosts.start(f"--ue {MAC}", *ptp4l, "-s", f"--uds_address={tmp_path}/b")
    delays = [int((await read_until(follower, "path delay")).split()[-1]) for _ in range(8)]
    print("The path delays, in ns:", delays)
    assert 5 <= statistics.median(delays[3:]) / 1e6 <= 5.5
    flows = (await sim.control("GET", f"/hosts/{MAC}"))["flows"]
    assert {each["session"] for each in flows} == {location.rpartition("/")[2]}
