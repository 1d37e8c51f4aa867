"""A careful AF is never accused, and each of its variants is caught under the right name.

`make soak` repeats the careful one TSCTSF_EXPLORE_REPEATS times, with every core kept busy.
"""

import asyncio
import os
import subprocess
import sys

import pytest

from tests.support import careful_af
from tsctsf.config.settings import THROWAWAY, make_settings
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.explore.cases import FAULTS, case_named, cases_of
from tsctsf.explore.command import ExploredCommand
from tsctsf.explore.exploration import Exploration

REPEATS = int(os.environ.get("TSCTSF_EXPLORE_REPEATS", "1"))
ALLOCATED = "SUCCESSFUL_RESOURCES_ALLOCATION"


async def explore(*arguments, only=None, ignore=()):
    words = [sys.executable, "-S", careful_af.__file__, "{url}", *arguments]
    command = ExploredCommand(words, make_settings(merge_patch({}, THROWAWAY)), 60)
    exploration, jobs = Exploration(ignore, str), asyncio.Semaphore(12)

    async def try_case(case, baseline):
        async with jobs:
            run = await command.run(case, baseline)
            second = await command.run(case, baseline) if exploration.is_suspect(run) else None
            exploration.conclude(run, second)
            return run

    baseline = await try_case(None, None)
    assert baseline.ending.exit_status == 0, baseline.ending.output
    messages = baseline.messages
    cases = [case_named(only, messages)] if only else cases_of(messages, every_message=False)
    await asyncio.gather(*(try_case(each, baseline) for each in cases))
    return exploration


@pytest.fixture
def load():
    spin = [
        sys.executable,
        "-c",
        "import time\nend = time.time() + 900\nwhile time.time() < end: 0",
    ]
    spinners = [subprocess.Popen(spin) for _ in range(os.cpu_count() if REPEATS > 1 else 0)]
    yield
    for each in spinners:
        each.kill()
        each.wait()


@pytest.mark.parametrize("repeat", range(REPEATS))
async def test_the_careful_af_is_never_accused(load, repeat):
    explorations = await asyncio.gather(*map(explore, careful_af.COLLECTIONS))
    results = [result for each in explorations for result in each.results]
    assert [bug.did for each in explorations for bug in each.bugs.values()] == []
    assert [each for each in results if each.outcome == "flaky"] == []
    struck = {r.case.rpartition("/")[2] for r in results if r.outcome != "not-reached"}
    assert struck == {"baseline", *(fault.name for fault in FAULTS)}


@pytest.mark.parametrize(
    ("api", "bug", "message", "fault", "name"),
    [
        ("qod", "deletes-once", "delete", "retry-after", "leaked-session"),
        ("nef", "creates-blindly", "create", "answer-lost", "duplicate-session"),
        ("tsctsf", "forgets-terminated", "create", "terminated", "ignored-termination"),
        ("nef", "ignores-retry-after", "update", "retry-after", "early-retry"),
        ("tsctsf", "no-back-off", "create", "overload", "retry-storm"),
        ("qod", "extends-blindly", "extend", "answer-lost", "repeated-extension"),
        ("nef", "rejects-unknown", "create", "early-notification", "rejected-callback"),
        ("tsctsf", "strict-notifications", ALLOCATED, "unknown-attribute", "rejected-callback"),
        ("qod", "drops-early", "create", "early-notification", "early-notification"),
        ("nef", "counts-duplicates", ALLOCATED, "duplicate", "duplicate"),
        ("tsctsf", "trusts-late-copies", "terminate", "late-duplicate", "late-duplicate"),
        ("tsctsf", "strict-answers", "create", "unknown-attribute", "unknown-attribute"),
        ("nef", "demands-200", "update", "other-success", "other-success"),
    ],
)
async def test_each_variant_is_caught_under_its_name(api, bug, message, fault, name):
    # This one's test keeps its sessions, since deleting either of the two would mend it.
    ignore = ["leaked-session"] if bug == "creates-blindly" else []
    case = f"{api}/{message}/10.45.0.2/1/{fault}"
    # The first UE's session is terminated and deleted, so these show with the second.
    if bug in ("deletes-once", "creates-blindly"):
        case = case.replace("0.2/", "0.3/")
    exploration = await explore(api, bug, only=case, ignore=ignore)
    assert [each.name for each in exploration.bugs.values()] == [name]
