"""/openapi.json, generated from the routes and their Structs."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec

from tsctsf.api.conventions import Conventions
from tsctsf.api.http import JSON, MERGE_PATCH
from tsctsf.api.routes import Route
from tsctsf.sbi.problems import phrase
from tsctsf.version import __version__

_REFERENCE = "#/components/schemas/{name}"


class Section(NamedTuple):
    tag: str
    # The path that all of its routes begin with.
    root: str
    routes: Sequence[Route[Any, Any]]
    conventions: Conventions


class EventStream:
    """Stands for an answer of server-sent events."""


class HtmlPage:
    """Stands for an answer in HTML."""


_TEXT_ANSWERS = {EventStream: "text/event-stream", HtmlPage: "text/html"}


def build_document(sections: Sequence[Section]) -> dict[str, Any]:
    routes = [route for section in sections for route in section.routes]
    used = (each for r in routes for each in (r.body, *r.answers.values(), *r.query.values()))
    types = list(
        dict.fromkeys([*(s.conventions.error_type for s in sections), *used]).keys()
        - {None, *_TEXT_ANSWERS}
    )
    schemas, components = msgspec.json.schema_components(types, ref_template=_REFERENCE)
    schema_of = dict(zip(types, schemas, strict=True))
    components = dict(sorted(components.items()))
    paths: dict[str, dict[str, Any]] = {}
    for section in sections:
        for route in section.routes:
            operation = _operation(section, route, schema_of, components)
            paths.setdefault(section.root + route.path, {})[route.method.lower()] = operation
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
    section: Section, route: Route[Any, Any], schema_of: dict[Any, Any], components: dict[str, Any]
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
        if kind in _TEXT_ANSWERS:
            response["content"] = {_TEXT_ANSWERS[kind]: {"schema": {"type": "string"}}}
        elif kind is not None:
            response["content"] = {JSON: {"schema": schema_of[kind]}}
    tag, conventions = section.tag, section.conventions
    problem = {conventions.error_media_type: {"schema": schema_of[conventions.error_type]}}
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
        media_type = route.media_type or (MERGE_PATCH if route.method == "PATCH" else JSON)
        if media_type == MERGE_PATCH:
            schema = _as_patch(schema, components)
        operation["requestBody"] = {
            "required": not route.body_is_optional,
            "content": {media_type: {"schema": schema}},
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
