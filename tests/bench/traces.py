"""A long trace through `tsctsf run`, side by side with the last release."""

import asyncio
import os
import random
import subprocess
import tempfile
from pathlib import Path

from tests.bench import servers
from tests.bench.waits import versions
from tests.support.process import COMMAND
from tests.support.scenarios import write

ROWS = 100_000
TARGETS = [
    ("A trace of 100,000 rows, against 0.2.0", "trace cpu", "earlier trace cpu", "at most", 1.1),
    ("Peak memory of that run, MB", "trace mb", None, "under", 200),
]


def _drive(count):
    """Ten rows a second, and a fade of a second in every hundred."""
    dice = random.Random(1)
    yield "time,capacityDl (Mbps),delayDlMs\n"
    for n in range(count):
        rate = dice.uniform(30, 90) if n % 1000 < 990 else 8
        yield f"{n / 10},{rate:.1f},{dice.uniform(1, 5):.2f}\n"


def _run(source, rows):
    """The CPU seconds and peak megabytes of the whole process."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "drive.csv").write_text("".join(_drive(rows)))
        fell = "expectEvent: {session: arm, event: QOS_NOT_GUARANTEED}"
        scenario = write(folder, "trace: {file: drive.csv, ue: 10.45.0.2}", fell)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command, variables = [*COMMAND, "run", scenario], servers.variables(source)
        process = subprocess.Popen(command, cwd=folder, env=variables, **quiet)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    assert process.returncode == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def _measure():
    with versions() as sources:
        earlier, _ = _run(sources["earlier"], ROWS)
        seconds, megabytes = _run(sources["now"], ROWS)
    return {"trace cpu": seconds, "trace mb": megabytes, "earlier trace cpu": earlier}


ROUND = {"trace": lambda: asyncio.to_thread(_measure)}
