"""Requests to CAMARA's APIs, and validation against its files, which this project does not hold."""

import os
import re
from functools import cache
from pathlib import Path

import yaml
from jsonschema.exceptions import best_match
from openapi_schema_validator import OAS30Validator, oas30_format_checker

from tsctsf.documents.merge_patch import merge_patch

BESIDE_THE_CHECKOUT = Path(__file__).parents[3] / "shared" / "spec" / "camara"
FOLDER = Path(os.environ.get("TSCTSF_CAMARA_DIR") or BESIDE_THE_CHECKOUT)
AT_HAND = (FOLDER / "r3.2").is_dir()
WHY_NOT = "no CAMARA files: set TSCTSF_CAMARA_DIR to a folder with r3.2/, r1.3/ and v0.10.1/"

QOD, PROFILES = "/quality-on-demand/v1", "/qos-profiles/v1"
PROVISIONING, QOD_V0 = "/qos-provisioning/v0.3", "/qod/v0"
QOD_V0_11, PROFILES_V0_11 = "/quality-on-demand/v0.11", "/qos-profiles/v0.11"
FILES = {
    QOD_V0_11: "r1.3/API_definitions/quality-on-demand.yaml",
    PROFILES_V0_11: "r1.3/API_definitions/qos-profiles.yaml",
    QOD: "r3.2/API_definitions/quality-on-demand.yaml",
    PROFILES: "r3.2/API_definitions/qos-profiles.yaml",
    PROVISIONING: "r3.2/API_definitions/qos-provisioning.yaml",
    QOD_V0: "v0.10.1/API_definitions/qod-api.yaml",
}
SESSIONS, ASSIGNMENTS = f"{QOD}/sessions", f"{PROVISIONING}/qos-assignments"
SERVER = "192.0.2.10"
SECRET = "s3cr3t-of-the-sink-0123456789"
CREDENTIAL = {
    "credentialType": "ACCESSTOKEN",
    "accessTokenType": "bearer",
    "accessToken": SECRET,
    "accessTokenExpiresUtc": "2040-01-01T00:00:00Z",
}
_EVENT_SCHEMAS = {
    "quality-on-demand.v1": (QOD, "EventQosStatusChanged"),
    "quality-on-demand.v0": (QOD_V0_11, "EventQosStatusChanged"),
    "qod.v0": (QOD_V0, "EventQosStatusChanged"),
    "qos-provisioning.v0": (PROVISIONING, "EventStatusChanged"),
}


def device(address="10.45.0.2"):
    return {"ipv4Address": {"publicAddress": address, "privateAddress": address}}


def assignment(**changes):
    return merge_patch({"device": device(), "qosProfile": "QOS_E"}, changes)


def session(**changes):
    usual = assignment(applicationServer={"ipv4Address": SERVER}, duration=60)
    return merge_patch(usual, changes)


def _without_discriminators(node):
    """The validator would follow them round in a circle."""
    if isinstance(node, list):
        return [*map(_without_discriminators, node)]
    if isinstance(node, dict):
        return {k: _without_discriminators(v) for k, v in node.items() if k != "discriminator"}
    return node


@cache
def document(root):
    text = (FOLDER / FILES[root]).read_text("utf-8")
    # Our choice, which docs/camara.md states: an http sink is accepted, and repeated.
    return _without_discriminators(yaml.load(text.replace("^https:", "^https?:"), yaml.CSafeLoader))


@cache
def _validator(root, pointer):
    whole = document(root)
    schema = {"$ref": f"#{pointer}", "paths": whole["paths"], "components": whole["components"]}
    return OAS30Validator(schema, format_checker=oas30_format_checker)


def flaw(body, root, pointer):
    error = best_match(_validator(root, pointer).iter_errors(body))
    return error and f"{pointer} at {error.json_path}: {error.message}"


def root_of(path):
    return next((root for root in FILES if path.startswith(f"{root}/")), None)


def check_reply(method, path, reply):
    """Where the operation declares the status, the body fits that, error codes included."""
    if reply.status >= 400:
        assert reply.headers["Content-Type"] == "application/json"
        assert (reply.body["status"], [*reply.body]) == (
            reply.status,
            ["status", "code", "message"],
        )
    if not AT_HAND:
        return
    root = root_of(path)
    for template, operations in document(root)["paths"].items():
        is_it = re.fullmatch(root + re.sub("{.*?}", "[^/]+", template), path)
        if is_it and method.lower() in operations:
            declared = operations[method.lower()]["responses"].get(str(reply.status))
            # The files leave out what HTTP itself or an outage causes.
            assert declared or reply.status in (413, 415) or reply.status >= 500, reply
            if declared and reply.body is not None:
                here = f"#/paths/{template.replace('/', '~1')}/{method.lower()}/responses/"
                answer = declared.get("$ref", f"{here}{reply.status}").removeprefix("#")
                problem = flaw(reply.body, root, f"{answer}/content/application~1json/schema")
                assert problem is None, problem


def check_event(body):
    if AT_HAND:
        root, schema = _EVENT_SCHEMAS[".".join(body["type"].split(".")[2:4])]
        problem = flaw(body, root, f"/components/schemas/{schema}")
        assert problem is None, problem
