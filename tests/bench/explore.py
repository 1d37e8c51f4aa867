"""What judging an AF costs: each case of `explore`, and conduct on each create."""

import statistics
import sys
import time
from functools import partial

from tests.bench import servers
from tests.bench.load import body, h2load
from tests.bench.measures import CREATES, bench, in_turns
from tsctsf.config.settings import THROWAWAY, make_settings
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.explore.command import ExploredCommand

TARGETS = [
    ("Our own cost for a case of explore, ms", "case ms", None, "at most", 30),
    ("CPU per create with conduct, against without", "judged cpu", "unjudged cpu", "at most", 1.05),
]
_CASES = 100
_UNJUDGED = """
from tsctsf.cli import main
from tsctsf.cli.start import lean_start
with lean_start():
    from tsctsf.api.exchange import Exchange
Exchange._tell_conduct = lambda *arguments, **keywords: None
main()
"""


async def case():
    """A command that does nothing, so all the time is ours: start, spawn, judge and stop."""
    command = ExploredCommand(["true"], make_settings(merge_patch({}, THROWAWAY)), 60)
    times = []
    for _ in range(_CASES):
        started = time.perf_counter()
        await command.run(None, None)
        times.append(time.perf_counter() - started)
    return {"case ms": statistics.median(times) * 1000}


async def conduct():
    async with bench() as (af, start):
        running = {
            "judged": await start(servers.simulator, "judged"),
            "unjudged": await start(_without_conduct, "unjudged"),
        }
        loads = {name: (it, partial(h2load, it, body(af.url))) for name, it in running.items()}
        return await in_turns(CREATES, loads, turns=30)


def _without_conduct(folder):
    return servers.Process([sys.executable, "-c", _UNJUDGED, "serve", "--port", "PORT"], folder)


ROUND = {"case": case, "conduct": conduct}
