"""/openapi.json, generated from the routes and their Structs."""

import re
from collections.abc import Sequence
from typing import Any

import msgspec

from tsctsf.api.http import JSON, MERGE_PATCH
from tsctsf.api.routes import Route
from tsctsf.models.ts29514 import ExtendedProblemDetails
from tsctsf.sbi.problems import PROBLEM_JSON, phrase
from tsctsf.version import __version__

_REFERENCE = "#/components/schemas/{name}"

# A tag, the path that its routes stand under, and the routes.
Section = tuple[str, str, Sequence[Route[Any, Any]]]


class EventStream:
    """Stands for an answer of server-sent events."""


def build_document(sections: Sequence[Section]) -> dict[str, Any]:
    routes = [route for *_, section in sections for route in section]
    used = (each for r in routes for each in (r.body, *r.answers.values(), *r.query.values()))
    types = list(dict.fromkeys([ExtendedProblemDetails, *used]).keys() - {None, EventStream})
    schemas, components = msgspec.json.schema_components(types, ref_template=_REFERENCE)
    schema_of = dict(zip(types, schemas, strict=True))
    components = dict(sorted(components.items()))
    paths: dict[str, dict[str, Any]] = {}
    for tag, root, section in sections:
        for route in section:
            operation = _operation(tag, route, schema_of, components)
            paths.setdefault(root + route.path, {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "tsctsf", "version": __version__},
        "paths": paths,
        "components": {
            "schemas": components,
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{}, {"bearer": []}],
    }


def _operation(
    tag: str, route: Route[Any, Any], schema_of: dict[Any, Any], components: dict[str, Any]
) -> dict[str, Any]:
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"{(\w+)}", route.path)
    ]
    parameters += [
        {"name": name, "in": "query", "schema": schema_of[kind]}
        for name, kind in route.query.items()
    ]
    responses: dict[str, Any] = {}
    for status, kind in route.answers.items():
        response: dict[str, Any] = responses.setdefault(
            str(status), {"description": phrase(status)}
        )
        if kind is EventStream:
            response["content"] = {"text/event-stream": {"schema": {"type": "string"}}}
        elif kind is not None:
            response["content"] = {JSON: {"schema": schema_of[kind]}}
    problem = {PROBLEM_JSON: {"schema": schema_of[ExtendedProblemDetails]}}
    responses["default"] = {"description": "An error", "content": problem}
    suffix = "Whole" if (route.method, route.operation) == ("PUT", "update") else ""
    operation = {
        "operationId": f"{tag}.{route.operation}{suffix}",
        "summary": route.summary,
        "tags": [tag],
        "parameters": parameters,
        "responses": responses,
    }
    if route.body is not None:
        schema = schema_of[route.body]
        media_type = MERGE_PATCH if route.method == "PATCH" else JSON
        operation["requestBody"] = {
            "required": not route.body_is_optional,
            "content": {
                media_type: {
                    "schema": _as_patch(schema, components) if route.method == "PATCH" else schema
                }
            },
        }
    return operation


def _as_patch(schema: dict[str, Any], components: dict[str, Any]) -> dict[str, Any]:
    """In a merge patch nothing is required, in any object outside an array."""
    if "$ref" in schema:
        schema = components[schema["$ref"].rpartition("/")[2]]
    loose = {key: value for key, value in schema.items() if key not in ("required", "title")}
    if "anyOf" in loose:
        loose["anyOf"] = [_as_patch(each, components) for each in loose["anyOf"]]
    if "properties" in loose:
        loose["properties"] = {k: _as_patch(v, components) for k, v in loose["properties"].items()}
    return loose
