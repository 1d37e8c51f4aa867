"""Where settings come from. Flags beat TSCTSF_* variables, which beat the file."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from tsctsf.base.errors import UserError
from tsctsf.config.relays import parse_flag
from tsctsf.config.settings import Blame, Settings, blame_key, make_settings
from tsctsf.documents.annotations import members, options
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.documents.scalars import read_scalar
from tsctsf.documents.shape import child, did_you_mean, near_names, quote
from tsctsf.network.cells import PRESETS, Cell
from tsctsf.network.conditions import DEFAULT_CONDITIONS

_PREFIX = "TSCTSF_"
_OF_THE_COMMANDS = ("TSCTSF_CONFIG", "TSCTSF_ACCESS_TOKEN", "TSCTSF_URL")
# What Kubernetes and Docker set for each service whose name starts with tsctsf.
_FROM_A_PLATFORM = re.compile("_SERVICE_(HOST|PORT)|_PORT$|_PORT_[0-9]|^TSCTSF_(NAME$|ENV_)")


def load_settings(
    path: Path | None,
    environ: Mapping[str, str],
    flags: Mapping[str, str],
    relays: Sequence[str] = (),
    warn: Callable[[str], None] = lambda remark: None,
) -> Settings:
    """`flags` holds the text given on the command line, by flag, and `relays` each --relay."""
    data, blame_file, remarks = read_settings_file(path)
    for remark in remarks:
        warn(remark)
    sources: dict[str, str] = {}
    for pointer, annotation in _leaves(Settings, ""):
        variable = _variable_name(pointer)
        flag = "--" + _words(pointer, "-").removeprefix("core-").removeprefix("network-")
        for source, text in ((variable, _own(environ.get(variable))), (flag, flags.get(flag))):
            if text is not None:
                sources[pointer] = source
                data = merge_patch(data, _nest(pointer, _read_text(text, annotation)))

    for number, text in enumerate(relays, 1):
        try:
            data = merge_patch(data, {"relays": {f"relay-{number}": parse_flag(text)}})
        except ValueError as error:
            raise UserError(f"--relay {text} {error}") from None
        for key, part in (("ue", "UE"), ("port", "port"), ("to", "target")):
            sources[f"/relays/relay-{number}/{key}"] = f"--relay {text}: its {part}"

    if "/network/cell" in sources:
        data = with_preset(data, data["network"]["cell"])

    def blame(pointer: str, reason: str) -> UserError:
        source = sources.get(pointer) or sources.get(pointer.rpartition("/")[0])
        if source:
            presets = (
                f"; the presets are: {', '.join(PRESETS)}" if pointer == "/network/cell" else ""
            )
            return UserError(f"{source} {reason}{presets}")
        return blame_file(pointer, reason)

    return make_settings(data, blame)


def stray_variables(environ: Mapping[str, str]) -> Iterator[str]:
    """A warning for each TSCTSF_ variable that sets nothing."""
    known = [_variable_name(pointer) for pointer, _ in _leaves(Settings, "")]
    short = [name.removeprefix(_PREFIX) for name in (*known, *_OF_THE_COMMANDS)]
    for name in sorted(environ):
        if name.upper().startswith(_PREFIX) and not _FROM_A_PLATFORM.search(name):
            given = name[len(_PREFIX) :]
            if given not in short or not name.startswith(_PREFIX):
                # A flag's name lacks its section, as in TSCTSF_NRF for TSCTSF_CORE_NRF.
                longer = [each for each in short if each.endswith(f"_{given.upper()}")]
                near = near_names(longer[0] if longer else given, short)
                yield f"{name} is not a setting{did_you_mean([_PREFIX + each for each in near])}"
            elif not environ[name].strip():
                yield f"{name} is empty, so it sets nothing"


def with_preset(data: Any, name: str) -> Any:
    """A flag or a variable cannot define a cell, so there a preset's name stands for one."""
    if name in data.get("cells", {}) or name.lower() not in PRESETS:
        return data
    return merge_patch(data, {"cells": {name: {"preset": name}}})


def _own(text: str | None) -> str | None:
    """For a Service named tsctsf, Kubernetes sets TSCTSF_PORT to tcp://ADDRESS:PORT."""
    text = (text or "").strip()
    return None if not text or text.startswith(("tcp://", "udp://", "sctp://")) else text


class SettingsFile(NamedTuple):
    data: Any
    blame: Blame
    # What was read, but perhaps not as its author meant.
    remarks: list[str]


def read_settings_file(path: Path | None) -> SettingsFile:
    if path is None:
        return SettingsFile({}, blame_key, [])
    # Slow to load, and many starts have no file.
    from tsctsf.documents.yaml_file import YamlFile

    file = YamlFile(path)
    data = without_empty_sections(file.data(Settings))
    file.check(data, Settings)
    return SettingsFile(data, file.error, file.remarks(meaning_of_empty))


def meaning_of_empty(pointer: str) -> str:
    """What applies in place of a setting with no value."""
    section, *keys = pointer.split("/")[1:]
    if section == "ues":
        return "the UE inherits it"
    default: Any = Settings(network=DEFAULT_CONDITIONS)
    if section == "cells" and keys[1:] and (usual := _member(Cell().completed(), keys[1])):
        return f"it is the preset's or else the default, {usual}"
    for key in (section, *keys):
        default = _member(default, key)
    if default is None:
        return "it counts as not set"
    return f"it is the default, {default if isinstance(default, str) else quote(default)}"


def _member(settings: object, key: str) -> Any:
    if isinstance(settings, msgspec.Struct) and key in members(type(settings)):
        return getattr(settings, members(type(settings))[key].name)
    return None


def without_empty_sections(data: Any) -> Any:
    """A key whose lines are all commented out reads as null, and means an empty section."""
    if not isinstance(data, dict):
        return data
    kept = {k: v for k, v in data.items() if v is not None or k not in members(Settings)}
    for section in ("cells", "ues", "qosProfiles"):
        if isinstance(kept.get(section), dict):
            kept[section] = {k: {} if v is None else v for k, v in kept[section].items()}
    return kept


def _variable_name(pointer: str) -> str:
    return _PREFIX + _words(pointer, "_").upper()


def _words(pointer: str, joint: str) -> str:
    return re.sub(r"/|(?=[A-Z])", joint, pointer[1:]).lower()


def _leaves(struct: Any, pointer: str) -> Iterator[tuple[str, Any]]:
    for name, member in members(struct).items():
        first = options(member.type)[0]
        if first.is_struct:
            yield from _leaves(first.kind, child(pointer, name))
        elif first.kind is not dict:
            yield child(pointer, name), member.type


def _read_text(text: str, annotation: Any) -> Any:
    first = options(annotation)[0]
    if first.kind is list and text.startswith("[["):
        with contextlib.suppress(msgspec.DecodeError):
            return msgspec.json.decode(text)
    if first.kind is list:
        return [read_scalar(item.strip(), first.args[0]) for item in text.split(",")]
    return read_scalar(text, annotation)


def _nest(pointer: str, value: Any) -> Any:
    for key in reversed(pointer.split("/")[1:]):
        value = {key: value}
    return value
