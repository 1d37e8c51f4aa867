"""The public surface, a name on each line. `python -m tests.support.public_names` prints it."""

import asyncio
import inspect
import json
import re
import urllib.request
from typing import Literal

import click

import tsctsf
from tsctsf.cli import main
from tsctsf.config.settings import Settings
from tsctsf.documents.annotations import members, options
from tsctsf.scenario.format import ScenarioFile
from tsctsf.testing import keys


def _commands(command, path):
    yield f"command {path}"
    for each in command.params:
        names = [*each.opts, *each.secondary_opts] if isinstance(each, click.Option) else []
        yield from (f"flag {path} {name}" for name in names)
        yield from [f"variable {each.envvar}"] if each.envvar else ()
    for name, sub in getattr(command, "commands", {}).items():
        yield from _commands(sub, f"{path} {name}")


def _keys(annotation, path):
    for choice in options(annotation):
        if choice.is_struct:
            tag = choice.kind.__struct_config__.tag
            for name, member in members(choice.kind).items():
                inner = f"{path}{f'({tag})' if tag else ''}.{name}"
                yield inner
                yield from _keys(member.type, inner)
        elif choice.kind in (list, dict):
            yield from _keys(choice.args[-1], path)
        elif choice.kind is Literal and not path.endswith(").event"):
            yield from (f"{path} = {value}" for value in choice.args)


def _routes():
    with (
        tsctsf.Simulator() as simulator,
        urllib.request.urlopen(f"{simulator.url}/openapi.json") as answer,
    ):
        paths = json.load(answer)["paths"]
        for path, operations in paths.items():
            for method, operation in operations.items():
                route = f"route {method.upper()} {re.sub('{.*?}', '{}', path)}"
                yield route
                queries = (each for each in operation["parameters"] if each["in"] == "query")
                yield from (f"{route}?{each['name']}" for each in queries)
        for path in ("/", "/healthz", "/readyz", "/metrics", "/openapi.json"):
            urllib.request.urlopen(simulator.url + path).close()
            yield f"route GET {path}"


def _members(cls, path):
    for name, member in inspect.getmembers(cls):
        if name.startswith("_") and not re.fullmatch("__(init|a?enter|a?exit)__", name):
            continue
        if name == "__init__" and path.endswith("aio"):
            continue
        yield f"python {path}.{name}{' async' * asyncio.iscoroutinefunction(member)}"
        parameters = list(inspect.signature(member).parameters.values()) if callable(member) else []
        for position, each in enumerate(parameters[1:], 1):
            where = f" at {position}" * (each.kind is each.POSITIONAL_OR_KEYWORD)
            name_of = {each.VAR_KEYWORD: "**", each.VAR_POSITIONAL: "*"}.get(each.kind, each.name)
            yield f"python {path}.{name}({name_of}{where})"
            if each.default is not each.empty:
                yield f"python {path}.{name}({name_of}) defaults to {each.default!r}"


def public_names():
    typed = [each for each in vars(keys).values() if hasattr(each, "__optional_keys__")]
    return {
        *(f"python tsctsf.{name}" for name in tsctsf.__all__),
        *_commands(main, "tsctsf"),
        *_keys(Settings, "configuration"),
        *_keys(ScenarioFile, "scenario"),
        *_routes(),
        *_members(tsctsf.Simulator, "Simulator"),
        *_members(type(tsctsf.Simulator().aio), "Simulator.aio"),
        *(f"python keyword {key}" for each in typed for key in each.__optional_keys__),
    }


if __name__ == "__main__":
    print("\n".join(sorted(public_names())))
