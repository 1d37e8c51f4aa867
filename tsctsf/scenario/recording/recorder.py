"""Fetches the journal, works out the state that it began in, and writes the file."""

import re
from typing import Any, NamedTuple

import msgspec
import yaml

from tsctsf.api.control.catalogue import OPERATIONS
from tsctsf.base.errors import UserError
from tsctsf.client.control import Control, Json
from tsctsf.network.conditions import DEFAULT_CONDITIONS
from tsctsf.network.profiles import BUILT_IN_PROFILES
from tsctsf.scenario.recording.transcript import Transcript

_USUAL_SETTINGS = {"strict": False, "seed": 0, "unknownUes": "attach"}
_SECTION_OF_RESOURCE = {
    "network": "network",
    "policy": "policy",
    "ues": "ues",
    "cells": "cells",
    "qos-profiles": "qosProfiles",
}
_LINE_WIDTH = 100
_LIKE_A_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?")


class Recording(NamedTuple):
    text: str
    warnings: list[str]


async def record(control: Control, af_id: str | None) -> Recording:
    await control.settle()
    running = await control.call("GET", "/settings")
    state = await _present_state(control)
    entries = await control.items("/journal")
    configured = msgspec.to_builtins(DEFAULT_CONDITIONS)
    for entry in reversed(entries):
        if entry["kind"] == "control":
            _undo(entry, state)
    state["network"] = {k: v for k, v in state["network"].items() if configured.get(k) != v}
    built_in = msgspec.to_builtins(BUILT_IN_PROFILES)
    state["qosProfiles"] = {k: v for k, v in state["qosProfiles"].items() if built_in.get(k) != v}

    own = [entry for entry in entries if af_id is None or entry.get("afId", af_id) == af_id]
    transcript = Transcript(own, manual_clock=running["clock"] == "manual")
    if not any("create" in step for step in transcript.steps):
        whose = f" by the AF {af_id}" if af_id else ""
        raise UserError(f"the journal at {control.address.url} holds no create{whose} to record")
    warnings = transcript.warnings
    if entries[0]["seq"] > 1 and entries[0].get("details", {}).get("operation") != "reset":
        warnings.insert(0, "the journal has dropped its start; raise limits.journalEntries")
    header = {"name": f"Recorded at {entries[0]['time']}"}
    header |= {key: running[key] for key, usual in _USUAL_SETTINGS.items() if running[key] != usual}
    header |= {key: value for key, value in state.items() if value}
    steps = "".join(_indented(step) for step in transcript.steps)
    # Left to itself, YAML would put a mapping of nothing but scalars in braces.
    top = "".join(_dump({k: v}, None if isinstance(v, dict) else False) for k, v in header.items())
    return Recording(f"{top}steps:\n{steps}", warnings)


async def _present_state(control: Control) -> Json:
    return {
        "network": await control.call("GET", "/network"),
        "cells": {each["name"]: each["own"] for each in await control.items("/cells")},
        "ues": {each.pop("address"): each for each in await control.items("/ues")},
        "qosProfiles": {each.pop("name"): each for each in await control.items("/qos-profiles")},
        "policy": await control.call("GET", "/policy"),
    }


def _undo(entry: Json, state: Json) -> None:
    details = entry["details"]
    operation = OPERATIONS.get(details["operation"])
    section = _SECTION_OF_RESOURCE.get(operation.path.split("/")[1]) if operation else None
    if section is None or "before" not in details:
        return
    key = entry.get("ue") or details.get("name")
    if key is None:
        state[section] = details["before"]
    elif details["before"] is None:
        del state[section][key]
    else:
        state[section][key] = details["before"]


def _indented(step: Json) -> str:
    """On one line where it fits."""
    ((kind, args),) = step.items()
    line = f"  - {kind}: {_dump([args], True, width=10**9).strip()[1:-1]}\n"
    if len(line) <= _LINE_WIDTH and line.count("\n") == 1:
        return line
    return "".join(f"  {each}\n" for each in _dump([step], None).removesuffix("\n").split("\n"))


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quoted wherever any reader could take it for something else, or fold it."""
        risky = not data.isprintable() or bool(_LIKE_A_NUMBER.fullmatch(data))
        return self.represent_scalar("tag:yaml.org,2002:str", data, '"' if risky else "")


_Dumper.add_representer(str, _Dumper.represent_str)


def _dump(data: Any, flow: bool | None, width: int = _LINE_WIDTH - 2) -> str:
    options: Json = {"sort_keys": False, "allow_unicode": True, "width": width}
    return str(yaml.dump(data, Dumper=_Dumper, default_flow_style=flow, **options))
