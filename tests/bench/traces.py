"""A long trace through `tsctsf run`, against an advance and a PATCH for each row."""

import asyncio
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

import aiohttp

from tests.support.process import COMMAND, environment
from tests.support.scenarios import write
from tests.support.sim import PROFILES, SESSIONS, context
from tsctsf.app import Application
from tsctsf.client.control import Address, Control
from tsctsf.client.sink import Sink
from tsctsf.config.settings import THROWAWAY, make_settings
from tsctsf.documents.merge_patch import merge_patch

ROWS = 100_000
_SINGLE_ROWS = 2000
_UE = "10.45.0.2"
TARGETS = [
    (
        "Two calls for each of 100,000 rows against a trace, CPU",
        "rows cpu",
        "trace cpu",
        "at least",
        20,
    ),
    ("Peak memory of that trace's run, MB", "trace mb", None, "under", 200),
]


def _drive(count):
    """Ten rows a second, and a fade of a second in every hundred."""
    dice = random.Random(1)
    for n in range(count):
        rate = dice.uniform(30, 90) if n % 1000 < 990 else 8
        yield n / 10, round(rate, 1), round(dice.uniform(1, 5), 2)


def _run(scenario):
    process = subprocess.Popen(
        [*COMMAND, "run", scenario],
        env=environment(),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


async def replay():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = "".join(",".join(map(str, row)) + "\n" for row in _drive(ROWS))
        (folder / "drive.csv").write_text(f"time,capacityDl (Mbps),delayDlMs\n{rows}")
        fell = "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED}"
        scenario = write(folder, f"trace: {{file: drive.csv, ue: {_UE}}}", fell)
        seconds, megabytes = await asyncio.to_thread(_run, scenario)
    return {"trace cpu": seconds, "trace mb": megabytes, "rows cpu": await _row_by_row()}


async def _row_by_row():
    """CPU seconds, scaled to the whole trace."""
    async with Application(make_settings(merge_patch({"qosProfiles": PROFILES}, THROWAWAY))) as app:
        control, sink = Control(Address(app.url)), Sink(lambda received: None)
        await sink.start()
        async with aiohttp.ClientSession() as http:
            (await http.post(app.url + SESSIONS, json=context(sink.url))).raise_for_status()
        started = time.process_time()
        for _, rate, delay in _drive(_SINGLE_ROWS):
            await control.advance(0.1)
            patch = {"capacityDl": f"{rate} Mbps", "delayDlMs": delay}
            await control.call("PATCH", f"/ues/{_UE}", patch)
        seconds = time.process_time() - started
        await control.close()
        await sink.close()
    return seconds * ROWS / _SINGLE_ROWS


ROUND = {"trace": replay}
