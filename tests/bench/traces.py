"""A long trace through `tsctsf run`, against the release that made two calls for each row."""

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
# The earlier release would take minutes for all, so its cost is taken from two short runs.
_EARLIER_ROWS = (1000, 6000)
TARGETS = [
    (
        "CPU for a trace of 100,000 rows: the earlier release against this",
        "earlier trace cpu",
        "trace cpu",
        "at least",
        20,
    ),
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
    few, more = _EARLIER_ROWS
    with versions() as sources:
        short = _run(sources["earlier"], few)[0]
        seconds, megabytes = _run(sources["now"], ROWS)
        per_row = (_run(sources["earlier"], more)[0] - short) / (more - few)
    return {"trace cpu": seconds, "trace mb": megabytes, "earlier trace cpu": per_row * ROWS}


ROUND = {"trace": lambda: asyncio.to_thread(_measure)}
