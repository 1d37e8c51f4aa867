"""The keys of the steps that run programs, and what can be found wrong in them before a run."""

import os
import re
from typing import Annotated, Literal

from msgspec import Meta, field

from tsctsf.client.control import Json
from tsctsf.documents.durations import Duration
from tsctsf.documents.shape import child, suggestion
from tsctsf.documents.yaml_file import YamlFile
from tsctsf.models.base import Model, Text
from tsctsf.scenario.control_steps import Label
from tsctsf.traffic.hosts.addresses import host_address, host_names
from tsctsf.traffic.hosts.registry import HostNames, Ports

COMMAND_STEPS = ("exec", "stopCommand", "expectOutput", "expectExit")


class ExpectedOutput(Model, kw_only=True):
    contains: Text | None = None
    # A regular expression.
    matches: Text | None = None
    within: Duration | None = None


class ExpectedExit(ExpectedOutput, kw_only=True):
    """With the status 0, unless it says otherwise."""

    status: Annotated[int, Meta(ge=0, le=255)] | None = None


class Exec(Model, kw_only=True):
    ue: Text | None = None
    server: Text | None = None
    command: Annotated[list[str], Meta(min_length=1)]
    # Added to the runner's own variables. In a value, {url} stands for the simulator's root.
    env: dict[str, str] | None = None
    host_ports: Ports | None = None
    publish: Ports | None = None
    names: HostNames | None = None
    # With a name it runs on beside the later steps. Otherwise the step waits for its end.
    name: Label | None = field(default=None, name="as")
    expect: ExpectedExit | None = None


class StopCommand(Model):
    name: Label
    signal: Literal["INT", "TERM", "KILL"] | None = None


class ExpectOutput(ExpectedOutput, kw_only=True):
    name: Label


class ExpectExit(ExpectedExit, kw_only=True):
    name: Label


def check_command_step(file: YamlFile, kind: str, args: Json, at: str, names: set[str]) -> None:
    """`names` are those that earlier steps have given to commands. Raises UserError."""
    if kind == "exec":
        _check_exec(file, args, at, names)
        args, at = args.get("expect") or {}, f"{at}/expect"
    elif args["name"] not in names:
        reason = (
            f"is {args['name']}, but no earlier exec step starts a command of that name; name one"
            " with as"
        )
        raise file.error(f"{at}/name", reason + suggestion(args["name"], names))
    if kind == "expectOutput" and not (args.get("contains") or args.get("matches")):
        raise file.error(at, "needs a text as contains, or a regular expression as matches")
    try:
        re.compile(args.get("matches") or "")
    except (re.error, OverflowError, RecursionError) as error:
        raise file.error(f"{at}/matches", f"is not a regular expression: {error}") from None


def _check_exec(file: YamlFile, args: Json, at: str, names: set[str]) -> None:
    if (args.get("ue") is None) == (args.get("server") is None):
        raise file.error(at, "needs either a ue or a server")
    role = "server" if args.get("ue") is None else "ue"
    try:
        args[role] = host_address(args[role])
    except ValueError as error:
        raise file.error(f"{at}/{role}", str(error)) from None
    try:
        host_names(args.get("names") or (), args[role])
    except ValueError as error:
        raise file.error(f"{at}/names", f"is not valid: {error}") from None
    if any("\0" in each for each in args["command"]):
        raise file.error(f"{at}/command", "must not hold a NUL character")
    for variable, value in (args.get("env") or {}).items():
        if not variable or "=" in variable or "\0" in variable + value:
            reason = 'needs a name with no "=" in it, and must not hold a NUL character'
            raise file.error(child(f"{at}/env", variable), reason)
    program, *arguments = args["command"]
    if " " in program and not arguments and not os.path.exists(file.path.parent / program):  # noqa: PTH110
        reason = "must be a list of words, such as [ping, -c, 1, 192.0.2.10] or [sh, -c, SCRIPT]"
        raise file.error(f"{at}/command", reason)
    if name := args.get("as"):
        if name in names:
            raise file.error(
                f"{at}/as", f"is {name}, which an earlier command has taken; choose another name"
            )
        if args.get("expect") is not None:
            reason = "cannot be used with as, since the step does not wait; use expectExit"
            raise file.error(f"{at}/expect", reason)
        names.add(name)
