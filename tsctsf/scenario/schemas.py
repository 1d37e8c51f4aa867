"""JSON Schemas of the scenario and configuration files, for editors."""

import json
from typing import Any

import msgspec

from tsctsf.config.settings import Settings
from tsctsf.declarations.catalogue import APIS
from tsctsf.models.camara import ErrorInfo
from tsctsf.models.ts29514 import ExtendedProblemDetails
from tsctsf.scenario.format import VIEW_TYPES, ScenarioFile
from tsctsf.scenario.times import RELATIVE_TIME, TIME_KEYS

_REFERENCE = "#/$defs/{name}"


def file_schema(kind: str) -> dict[str, Any]:
    model = ScenarioFile if kind == "scenario" else Settings
    operations = [each for api in APIS.values() for each in api.operations.values()]
    bodies = [kind for each in operations for kind in (each.body, each.answer) if kind]
    bodies = list(dict.fromkeys([*bodies, *VIEW_TYPES.values(), ExtendedProblemDetails, ErrorInfo]))
    if model is Settings:
        bodies = []
    (root, *any_body), definitions = msgspec.json.schema_components(
        [model, *bodies], ref_template=_REFERENCE
    )
    # A body may be a patch, an expectation, or wait for the runner to fill it in.
    for name in msgspec.json.schema_components(bodies)[1]:
        definitions[name].pop("required", None)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"tsctsf {kind}",
        **root,
        "$defs": _as_editors_read_it(definitions, any_body),
    }


def schema_text(kind: str) -> str:
    """One line for each type."""
    schema = file_schema(kind)
    types = (f" {json.dumps(name)}: {json.dumps(each)}" for name, each in schema["$defs"].items())
    head = json.dumps(schema | {"$defs": {}}).removesuffix("}}")
    return head + "\n" + ",\n".join(types) + "\n}}"


def _as_editors_read_it(schema: Any, any_body: list[Any], key: str = "") -> Any:
    if isinstance(schema, list):
        return [_as_editors_read_it(each, any_body, key) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("title") == "Body":
        return {"anyOf": [*any_body, {"type": "null"}]}
    adapted = {
        name: _as_editors_read_it(value, any_body, key if name == "anyOf" else name)
        for name, value in schema.items()
        if value not in (None, [])
    }
    if schema.get("type") == "object" and "properties" in schema:
        adapted["additionalProperties"] = False
    elif schema.get("type") == "string":
        # An editor reads unquoted `sd: 000001` and `afId: no` as a number and a truth value.
        adapted["type"] = ["string", "number", "boolean"]
        if key in TIME_KEYS:
            adapted["pattern"] += f"|^{RELATIVE_TIME}$"
    return adapted
