"""Results in words."""

from collections import Counter

from tsctsf.base.text import printable
from tsctsf.scenario.model import Result, Verdict

VERDICT_WORDS: dict[Verdict, str] = {
    "passed": "passed",
    "failed": "failed",
    "unchecked": "checked nothing",
    "skipped": "skipped",
}
NOTHING_CHECKED = "it ran to the end, but has no expectation, so it cannot pass"


def headline(result: Result) -> str:
    scenario, checks = result.scenario, result.checks
    line = f"{scenario.name} ({scenario.path}"
    if result.verdict == "passed":
        line += f", {checks} check{'' if checks == 1 else 's'}, {result.seconds:.2f} s"
    return printable(f"{line})")


def explanation(result: Result) -> list[str]:
    """Why it did not pass, and whatever else the user should know."""
    return [printable(line) for line in (*why_not_passed(result), *remarks(result))]


def remarks(result: Result) -> list[str]:
    return [*result.warnings, *dict.fromkeys(result.notes)]


def why_not_passed(result: Result) -> list[str]:
    lines = []
    if failure := result.failure:
        step = result.played[-1][0]
        lines = [
            f"{result.scenario.path}:{step.line}: step {len(result.played)}, {step.kind}",
            f"  {step.line} | {step.source}",
            f"  expected: {failure.expected}",
            f"  came:     {failure.came}",
            *(f"  journal:  {reason}" for reason in result.reasons),
        ]
    elif result.verdict == "unchecked":
        lines = [NOTHING_CHECKED]
    return lines


def summary(results: list[Result]) -> str:
    counts = Counter(result.verdict for result in results)
    parts = (
        f"{counts[verdict]} {word}" for verdict, word in VERDICT_WORDS.items() if counts[verdict]
    )
    line = f"{', '.join(parts)} in {sum(result.seconds for result in results):.1f} s"
    if warned := sum(1 for result in results if result.warnings):
        line += f"; {warned} with warnings"
    return line
