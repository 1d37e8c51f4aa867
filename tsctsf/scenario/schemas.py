"""JSON Schemas of the scenario and configuration files, for editors."""

import json
import re
from typing import Any

import msgspec

from tsctsf.config.settings import Settings
from tsctsf.declarations.catalogue import APIS
from tsctsf.documents.annotations import members, options
from tsctsf.models.camara import ErrorInfo
from tsctsf.models.ts29514 import ExtendedProblemDetails
from tsctsf.scenario.format import VIEW_TYPES, ScenarioFile
from tsctsf.scenario.times import RELATIVE_TIME, TIME_KEYS

_REFERENCE = "#/$defs/{name}"
_NAME_IN_REFERENCE = re.compile(r'(?<="#/\$defs/)[^"]+')


def file_schema(kind: str) -> dict[str, Any]:
    model = ScenarioFile if kind == "scenario" else Settings
    operations = [each for api in APIS.values() for each in api.operations.values()]
    kinds = [kind for each in operations for kind in (each.body, each.answer)]
    events = [api.event_model for api in APIS.values() if api.event_model]
    kinds += [
        each.type
        for event in events
        for each in members(event).values()
        if options(each.type)[0].kind is not str
    ]
    bodies = [kind for kind in kinds if kind not in (None, Any)]
    bodies = list(dict.fromkeys([*bodies, *VIEW_TYPES.values(), ExtendedProblemDetails, ErrorInfo]))
    if model is Settings:
        bodies = []
    (root, *any_body), definitions = msgspec.json.schema_components(
        [model, *bodies], ref_template=_REFERENCE
    )
    in_file, in_bodies = _reachable(root, definitions), _reachable(any_body, definitions)
    # A type that occurs in both is read in two ways, so a body gets a copy of its own.
    names = {name: f"{name}InBody" if name in in_file else name for name in in_bodies}
    any_body = _renamed(any_body, names)
    adapted = {name: _as_editors_read_it(definitions[name], any_body) for name in in_file}
    for name, own_name in names.items():
        # A body may be a patch, an expectation, or wait for the runner to fill it in.
        optional = {k: v for k, v in _renamed(definitions[name], names).items() if k != "required"}
        adapted[own_name] = _with_relative_times(_as_editors_read_it(optional, any_body))
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"tsctsf {kind}",
        **root,
        "$defs": dict(sorted(adapted.items())),
    }


def schema_text(kind: str) -> str:
    """One line for each type."""
    schema = file_schema(kind)
    types = (f" {json.dumps(name)}: {json.dumps(each)}" for name, each in schema["$defs"].items())
    head = json.dumps(schema | {"$defs": {}}).removesuffix("}}")
    return head + "\n" + ",\n".join(types) + "\n}}"


def _reachable(start: Any, definitions: dict[str, Any]) -> set[str]:
    found: set[str] = set()
    unvisited = [start]
    while unvisited:
        for name in set(_NAME_IN_REFERENCE.findall(json.dumps(unvisited.pop()))) - found:
            found.add(name)
            unvisited.append(definitions[name])
    return found


def _renamed(schema: Any, names: dict[str, str]) -> Any:
    return json.loads(_NAME_IN_REFERENCE.sub(lambda name: names[name[0]], json.dumps(schema)))


def _with_relative_times(definition: dict[str, Any]) -> dict[str, Any]:
    for key in definition.get("properties", {}).keys() & set(TIME_KEYS):
        member = definition["properties"][key]
        for option in member.get("anyOf", [member]):
            if "pattern" in option:
                option["pattern"] += f"|^{RELATIVE_TIME}$"
    return definition


def _as_editors_read_it(schema: Any, any_body: list[Any]) -> Any:
    if isinstance(schema, list):
        return [_as_editors_read_it(each, any_body) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("title") == "Body":
        return {"anyOf": [*any_body, {"type": "null"}]}
    adapted = {
        name: _as_editors_read_it(value, any_body)
        for name, value in schema.items()
        if value not in (None, [])
    }
    if schema.get("type") == "object" and "properties" in schema:
        adapted["additionalProperties"] = False
    elif schema.get("type") == "string":
        # An editor reads unquoted `sd: 000001` and `afId: no` as a number and a truth value.
        adapted["type"] = ["string", "number", "boolean"]
    return adapted
