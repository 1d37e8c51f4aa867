"""Steps that run unchanged programs on the simulated network, as `tsctsf exec` does."""

import re
import signal
import sys

from tsctsf.base.text import printable
from tsctsf.client.control import Control, Json, segment
from tsctsf.documents.durations import parse_duration
from tsctsf.scenario.commands import RunningCommand
from tsctsf.scenario.model import Failure, Scenario, Step, Unplayable
from tsctsf.scenario.play import Play
from tsctsf.traffic.hosts.launch import Launch

_USUAL_TIMEOUT = "30s"
_SHOWN_CHARACTERS = 400


def require_permission(scenario: Scenario, *, allowed: bool) -> None:
    if _addresses_in(scenario) and not allowed:
        raise Unplayable("it runs programs, as you: give --allow-exec if you trust the file")
    if _addresses_in(scenario) and sys.platform != "linux":
        raise Unplayable("it runs programs on the simulated network, which needs Linux")


async def require_own_addresses(written: Scenario, played: Scenario, control: Control) -> None:
    """On a shared simulator. No stand-in is possible, since a command's arguments are its own."""
    for address, stand_in in zip(_addresses_in(written), _addresses_in(played), strict=True):
        if address != stand_in or await control.find(f"/hosts/{segment(address)}"):
            raise Unplayable(
                f"{address} is in use there, and a command cannot be given another address;"
                " use a free address, or a simulator of your own"
            )


async def run_command(play: Play, step: Step) -> None:
    args, address = step.args, play.control.address
    if args.get("ue"):
        await play.stage.involve(None, [args["ue"]])
    role = "ue" if args.get("ue") else "server"
    ports = args.get("hostPorts") or [], args.get("publish") or []
    launch = Launch(address.url, address.control_token, role, args[role], *ports, args["command"])
    launch = launch._replace(names=args.get("names") or ())
    variables = {"TSCTSF_URL": "{url}", **(args.get("env") or {})}
    variables = {name: value.replace("{url}", address.url) for name, value in variables.items()}
    command = await play.commands.start(launch, args.get("as"), variables)
    if not args.get("as"):
        await _require_exit(command, args.get("expect") or {})


async def stop_command(play: Play, step: Step) -> None:
    command = play.commands.by_name[step.args["name"]]
    if command.status is None:
        command.accounted_for = True
    command.send_signal(signal.Signals[f"SIG{step.args.get('signal') or 'INT'}"])
    await command.until(lambda: False, parse_duration(_USUAL_TIMEOUT))
    if command.status is None:
        raise Failure(f"{command.title} to stop", _describe(command))


async def expect_output(play: Play, step: Step) -> None:
    command, patterns = play.commands.by_name[step.args["name"]], _patterns(step.args)

    def ends() -> list[int]:
        """Of each text. Empty unless all are there."""
        found = [each.search(command.output, command.taken) for each in patterns.values()]
        return [each.end() for each in found if each] if all(found) else []

    await command.until(ends, _timeout(step.args))
    if not ends():
        raise Failure(f"{command.title} to print {' and '.join(patterns)}", _describe(command))
    command.taken = max(ends())


async def expect_exit(play: Play, step: Step) -> None:
    await _require_exit(play.commands.by_name[step.args["name"]], step.args)


async def _require_exit(command: RunningCommand, expected: Json) -> None:
    await command.until(lambda: False, _timeout(expected))
    command.accounted_for, status = True, expected.get("status") or 0
    if command.status != status:
        raise Failure(f"{command.title} to end with the status {status}", _describe(command))
    for words, pattern in _patterns(expected).items():
        if not pattern.search(command.output):
            raise Failure(f"{command.title} to print {words}", _describe(command))


def _patterns(expected: Json) -> dict[str, re.Pattern[str]]:
    """By the words for each."""
    patterns = {}
    if text := expected.get("contains"):
        patterns[f'"{text}"'] = re.compile(re.escape(text))
    if text := expected.get("matches"):
        patterns[f'a match of "{text}"'] = re.compile(text, re.MULTILINE)
    return patterns


def _timeout(expected: Json) -> float:
    within = expected.get("within")
    return parse_duration(_USUAL_TIMEOUT if within is None else within)


def _describe(command: RunningCommand) -> str:
    state = "no end yet" if command.status is None else f"the status {command.status}"
    output = command.output.strip()
    shown = printable(output[-_SHOWN_CHARACTERS:])
    if len(output) > _SHOWN_CHARACTERS:
        shown = "..." + shown
    return f'{state}, and the output "{shown}"' if output else f"{state}, and no output"


def _addresses_in(scenario: Scenario) -> list[str]:
    return [s.args.get("ue") or s.args["server"] for s in scenario.steps if s.kind == "exec"]
