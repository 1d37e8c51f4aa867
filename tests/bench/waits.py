"""What users wait for, side by side with release 0.2.0 and with pytest-httpserver."""

import contextlib
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

from tests.bench import servers
from tests.bench.load import SESSIONS, address, body, h2load, monitored, send
from tests.bench.measures import CREATES, bench, in_turns, start_in_turns

_EARLIER = "0ca581c"
_TESTS = 101
_SESSIONS = 10_000
TARGETS = [
    ("A test with one create, against pytest-httpserver", "test ms", "stub ms", "at most", 1.5),
    *(
        (f"{title}, against 0.3.0", f"now {key}", f"earlier {key}", "at most", 1.1)
        for title, key in (
            ("A day of reports in memory", "day"),
            ("A day of reports on a file", "day on file"),
            ("A change over 10,000 monitored sessions", "monitored change"),
            ("CPU per create", "cpu"),
            ("Start", "start"),
            ("Idle memory", "idle"),
        )
    ),
]


@contextlib.contextmanager
def versions():
    """The folders that hold each version's package."""
    archive = ["git", "-C", servers.ROOT, "archive", _EARLIER, "tsctsf"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-xC", folder], input=subprocess.check_output(archive), check=True)
        yield {"earlier": Path(folder), "now": servers.ROOT}


@contextlib.contextmanager
def _waiting(source):
    def ask(line):
        print(line, file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    command = [sys.executable, "-P", "-m", "tests.bench.waiting"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=servers.variables(source), **pipes) as process:
        yield ask


async def one_test():
    """Some of the stub's stops wait half a second for its next poll. Those do not count."""
    with versions() as sources, _waiting(sources["earlier"]) as old, _waiting(servers.ROOT) as new:
        turns = [(old("simulator"), new("simulator"), new("stub")) for _ in range(_TESTS)][1:]
    earlier, now, stubs = zip(*turns, strict=True)
    quick = [each for each in stubs if each < 0.25]
    return {
        "earlier test ms": statistics.median(earlier) * 1000,
        "test ms": statistics.median(now) * 1000,
        "stub ms": statistics.median(quick) * 1000,
        "stubs that waited, %": 100 * (1 - len(quick) / len(turns)),
    }


async def days():
    figures, digests = {}, set()
    with versions() as sources, tempfile.TemporaryDirectory() as folder:
        for kind, (name, source) in itertools.product(("day", "day on file"), sources.items()):
            with _waiting(source) as ask:
                db = ":memory:" if kind == "day" else f"{folder}/{name}.db"
                figures[f"{name} {kind}"], digest = ask(f"day {db}")
                digests.add(digest)
    assert len(digests) == 1, "the deliveries or their instants differ"
    return figures


async def monitored_change():
    """Every session reports the delay. The CPU counts until the last report has arrived."""
    figures = defaultdict(float)
    with versions() as sources:
        async with bench() as (af, start):
            running = {}
            for name, source in sources.items():
                running[name] = await start(partial(servers.simulator, source=source), name)
                plan = {"repFreqs": ["EVENT_TRIGGERED"], "repThreshDl": 5, "waitTime": 0}
                creates = (monitored(af.url, address(n), **plan) for n in range(_SESSIONS))
                await send(running[name], (("POST", SESSIONS, each) for each in creates))
            for delay, (name, server) in itertools.product((6, 7, 8), running.items()):
                before, owed = server.cpu_seconds, af.count + _SESSIONS
                await send(server, [("PATCH", "/sim/v1/network", b'{"delayDlMs":%d}' % delay)], 1)
                await af.has_received(owed)
                await send(server, [("POST", "/sim/v1/clock/advance", b'{"seconds":0}')], 1)
                figures[f"{name} monitored change"] += (server.cpu_seconds - before) / 3
    return figures


async def costs():
    with versions() as sources:
        kinds = {name: partial(servers.simulator, source=each) for name, each in sources.items()}
        figures = await start_in_turns(kinds)
        async with bench() as (af, start):
            running = {name: await start(make, name) for name, make in kinds.items()}
            loads = {name: (it, partial(h2load, it, body(af.url))) for name, it in running.items()}
            return figures | await in_turns(CREATES, loads)


ROUND = {"test": one_test, "day": days, "monitored": monitored_change, "costs": costs}
