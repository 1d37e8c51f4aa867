"""`make bench`. docs/performance.md describes the method."""

import argparse
import asyncio
import operator
import shutil
import statistics
import sys
from collections import defaultdict

from tests.bench import cells, explore, growth, measures, stalls, timing, traces, waits

ROUND = measures.ROUND | cells.ROUND | growth.ROUND | waits.ROUND | traces.ROUND | timing.ROUND
ROUND |= explore.ROUND | stalls.ROUND

SERVERS = {
    "floor": "Floor",
    "http1": "tsctsf, HTTP/1.1",
    "http2": "tsctsf, HTTP/2",
    "floor each": "Floor, a UE each",
    "each": "tsctsf, a UE each",
    "notified": "tsctsf, with a notification each",
    "camara": "tsctsf, CAMARA, with a UE and an event each",
    "prism": "Prism",
    "wiremock": "WireMock",
    "wiremock warm": "WireMock, warm",
}
COLUMNS = {
    "cpu": ("CPU per create", "{:,.0f} µs"),
    "rate": ("Creates per second", "{:,.0f}"),
    "start": ("Start", "{:.2f} s"),
    "idle": ("Idle", "{:.0f} MB"),
}
BOUNDS = {"at most": operator.le, "at least": operator.ge, "under": operator.lt}
# What is measured, the figure, the figure that it is divided by, and the target, if it has one.
TARGETS = [
    (
        "CPU per create against the floor: HTTP/1.1, one UE",
        "http1 cpu",
        "floor cpu",
        None,
        None,
    ),
    ("The same over HTTP/2", "http2 cpu", "floor cpu", None, None),
    ("The same with a UE each", "each cpu", "floor each cpu", None, None),
    ("A CAMARA create against a TSCTSF create", "camara cpu", "beside camara cpu", "at most", 1.3),
    ("Creates per second against Prism", "http1 rate", "prism rate", "at least", 10),
    ("Creates per second against WireMock", "http1 rate", "wiremock rate", None, None),
    ("Start against WireMock", "http1 start", "wiremock start", "at most", 0.5),
    ("Idle memory, MB", "http1 idle", None, "under", 70),
    ("Memory per session at 100,000, KB", "100000 kb", None, "under", 5.5),
    (
        "Create at 100,000 sessions against 10,000",
        "100000 create cpu",
        "10000 create cpu",
        "at most",
        1.2,
    ),
    ("The same for a patch", "100000 patch cpu", "10000 patch cpu", "at most", 1.2),
    ("The same for a change of one UE", "100000 change cpu", "10000 change cpu", "at most", 1.2),
    ("The same for a restart", "100000 restart", "10000 restart", "at most", 10),
    (
        "Deliveries per second after one change, against the floor",
        "change rate",
        "floor rate",
        "at least",
        0.5,
    ),
    ("The longest wait of a read during it, ms", "change longest wait, ms", None, "under", 250),
    *cells.TARGETS,
    *growth.TARGETS,
    *waits.TARGETS,
    *traces.TARGETS,
    *timing.TARGETS,
    *explore.TARGETS,
    *stalls.TARGETS,
]


def print_table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def report(samples):
    median = {name: statistics.median(values) for name, values in samples.items()}

    def cell(name, form):
        return form.format(median[name]) if name in median else ""

    print_table(
        ["Server", *(heading for heading, _ in COLUMNS.values())],
        [
            [title, *(cell(f"{name} {key}", form) for key, (_, form) in COLUMNS.items())]
            for name, title in SERVERS.items()
            if any(f"{name} {key}" in median for key in COLUMNS)
        ],
    )
    rows = []
    for title, figure, against, bound, limit in TARGETS:
        measured, verdict = "", "not measured"
        if figure in samples and (against is None or against in samples):
            divisors = samples[against] if against else [1] * len(samples[figure])
            values = sorted(map(operator.truediv, samples[figure], divisors))
            value = statistics.median(values)
            measured = f"{value:.2f} ({values[0]:.2f} to {values[-1]:.2f})"
            verdict = ""
            if bound:
                verdict = "met" if BOUNDS[bound](value, limit) else "**missed**"
        rows.append([title, f"{bound} {limit}" if bound else "none", measured, verdict])
    print_table(["Measure", "Target", "Median (range)", "Result"], rows)
    shown = {f"{name} {key}" for name in SERVERS for key in COLUMNS}
    print("; ".join(f"{name}: {median[name]:,.2f}" for name in median if name not in shown))


async def measure(rounds, only):
    samples = defaultdict(list)
    for number in range(1, rounds + 1):
        for name, run in ROUND.items():
            if not only or name in only:
                print(f"round {number} of {rounds}: {name}", file=sys.stderr)
                for key, value in (await run()).items():
                    samples[key].append(value)
    return samples


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="make bench ARGS=...")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=ROUND)
    arguments = parser.parse_args()
    if not shutil.which("h2load"):
        sys.exit("the benchmark needs h2load, which Debian has in nghttp2-client")
    report(asyncio.run(measure(arguments.rounds, arguments.only)))
