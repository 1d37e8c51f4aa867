"""What a verdict would hide: unexpected findings, bad conduct, and what had no effect."""

from collections.abc import Iterator

from tsctsf.client.control import Json
from tsctsf.client.matching import difference
from tsctsf.conduct.items import describe_item
from tsctsf.scenario.model import Result, Step
from tsctsf.scenario.play import Play

_MOST_WARNINGS = 50


def warnings_of(result: Result, play: Play) -> list[str]:
    """On a strict simulator a finding refuses its request, and so hides nothing."""
    expectations = [step.args for step, _ in result.played if step.kind == "expectFinding"]
    lines = list(play.warnings)
    for step, entries in result.played:
        for key in step.empty_expectations:
            lines.append(f"ignored: line {step.line}: expect.{key} is empty, so it checks nothing")
        # Some of these are already among the reasons of the failure.
        for entry in (each for each in entries if each["summary"] not in result.reasons):
            if entry["kind"] == "finding":
                if not play.strict and not any(
                    _expects(each, entry, play) for each in expectations
                ):
                    lines.append(f"finding: line {step.line}: {entry['summary']}")
            elif entry.get("details", {}).get("ignored"):
                lines.append(f"ignored: line {step.line}: {entry['summary']}")
    lines += _conduct(result)
    if result.verdict != "failed":
        lines += _silence_without_subscription(result, play)
        lines += _idle_faults(play)
    lines += play.commands.unchecked_failures()
    if play.feed.missed and play.entries:
        lines.append(
            f"unseen: the journal dropped {play.feed.missed} entries before they were read"
        )
    lines = list(dict.fromkeys(lines))
    if len(lines) > _MOST_WARNINGS:
        lines[_MOST_WARNINGS:] = [f"and {len(lines) - _MOST_WARNINGS} more warnings"]
    return lines


def _conduct(result: Result) -> Iterator[str]:
    """With the notifications that were given up, where that is not the AF's own error."""
    told = result.failure.came if result.failure else ""
    for item in result.conduct:
        if describe_item(item) not in told:
            yield f"conduct: {describe_item(item)}"
    evidence = {seq for item in result.conduct for seq in item["evidence"]}
    for step, entries in result.played:
        for entry in entries:
            is_given_up = entry["kind"] == "delivery" and entry["details"]["outcome"] == "given up"
            if is_given_up and entry["seq"] not in evidence:
                label, reason = entry["details"]["label"], entry["details"]["reason"]
                yield f"given up: line {step.line}: {label} was not delivered: {reason}"


def _expects(args: Json, finding: Json, play: Play) -> bool:
    name = args.get("session")
    if name and play.sessions[name].session_id != finding.get("session"):
        return False
    expected = {key: args[key] for key in ("id", "pointer") if args.get(key)}
    return not difference(expected, finding["details"])


def _silence_without_subscription(result: Result, play: Play) -> Iterator[str]:
    """`expectSilence` also passes when something happened that the AF did not ask to hear."""
    unsent: dict[str, list[str]] = {}
    for step, entries in result.played:
        for entry in entries:
            event = entry.get("details", {}).get("unsent")
            # Every session has this event, and few AFs subscribe to it.
            if event and event != "SUCCESSFUL_RESOURCES_ALLOCATION":
                unsent.setdefault(entry["session"], []).append(event)
        if events := _silenced(step, unsent, play):
            names = ", ".join(dict.fromkeys(events))
            yield f"unheard: line {step.line}: {names} happened, but is not subscribed to"


def _silenced(step: Step, unsent: dict[str, list[str]], play: Play) -> list[str]:
    if step.kind != "expectSilence":
        return []
    return unsent.pop(play.sessions[step.args["session"]].session_id, [])


def _idle_faults(play: Play) -> Iterator[str]:
    struck = {each["details"]["fault"] for each in play.entries.values() if each["kind"] == "fault"}
    for step, ids in play.added_faults:
        if struck.isdisjoint(ids):
            kind = step.args["fault"]["type"]
            yield f"ignored: line {step.line}: the fault {kind} never struck"
