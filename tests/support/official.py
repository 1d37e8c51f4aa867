"""Validation against the official 3GPP OpenAPI files, which this project does not contain."""

import json
import os
import re
import uuid
from functools import cache
from pathlib import Path

import yaml
from jsonschema.exceptions import best_match
from openapi_schema_validator import OAS30Validator, oas30_format_checker
from referencing import Registry
from referencing.jsonschema import DRAFT4

BESIDE_THE_CHECKOUT = Path(__file__).parents[3] / "shared" / "spec" / "openapi"
FOLDER = Path(os.environ.get("TSCTSF_OPENAPI_DIR") or BESIDE_THE_CHECKOUT)
NEWEST = "rel19"
AT_HAND = (FOLDER / NEWEST).is_dir()
WHY_NOT = "no 3GPP OpenAPI files: set TSCTSF_OPENAPI_DIR to a folder with rel17/ to rel19/"
_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_PORT = re.compile(r"127\.0\.0\.1:[0-9]{1,5}")

TSCTSF = "TS29565_Ntsctsf_QoSandTSCAssistance.yaml"
PCF = "TS29514_Npcf_PolicyAuthorization.yaml"
NRF = "TS29510_Nnrf_NFManagement.yaml"
TOKENS = "TS29510_Nnrf_AccessToken.yaml"
NEF = "TS29122_AsSessionWithQoS.yaml"
EES = "TS29558_Eees_SessionWithQoS.yaml"
SERVICE_PARAMETER = "TS29522_ServiceParameter.yaml"
MONITORING = "TS29122_MonitoringEvent.yaml"
TIME_SYNC = "TS29565_Ntsctsf_TimeSynchronization.yaml"
ASTI = "TS29565_Ntsctsf_ASTI.yaml"
NEF_TIME_SYNC = "TS29522_TimeSyncExposure.yaml"
NORTHBOUND_COMMON = "TS29122_CommonData.yaml"
COMMON = "TS29571_CommonData.yaml"

# These are combined with allOf, so each sees members that the other declares.
_STAY_OPEN = {
    "ProblemDetails",
    "AdditionInfoAsSessionWithQos",
    "AdditionalInfoTsctsfQosTscac",
    "GADShape",
}


def _allow_for_defects(release, name, schemas):
    """Where a file contradicts the prose. docs/conformance.md lists the same."""
    if name == TSCTSF:
        schemas["TscAppSessionContextData"]["required"].remove("qosReference")
    if name == SERVICE_PARAMETER and release != NEWEST:
        schemas["Failure"]["anyOf"] = schemas["Failure"].pop("oneOf")
    if name == PCF and release == NEWEST:
        del schemas["MediaComponentRm"]["not"], schemas["TsnQosContainerRm"]["not"]
    if name == PCF and "PeriodicityRange" in schemas:
        forms = {"oneOf": schemas["PeriodicityRange"].pop("oneOf")}
        schemas["PeriodicityRange"]["anyOf"] = [forms, {"required": ["addPeriodicVals"]}]


def _allow_for_earlier_forms(name, schemas):
    """No defects: answers repeat these as they were sent."""
    if name == EES:
        members = schemas["SessionWithQoS"]["properties"]
        members["altQoSReferences"] = members["altQosReference"]
    if name == COMMON:
        criteria = schemas["ClockQualityAcceptanceCriterion"]["properties"]
        for key in ("synchronizationState", "parentTimeSource"):
            criteria[key] = {"anyOf": [criteria[key], criteria[key]["items"]]}
        quality = schemas["ClockQuality"]["properties"]
        quality["clockAccuracy"] = quality["clockAccuracyIndex"]


def _forbid_extra_members(name, schemas):
    """The files allow any, which would let a misspelt one pass."""
    if name == NEF_TIME_SYNC:
        both = schemas["EventFilter"]["properties"] | schemas["AvailReport"]["properties"]
        schemas["ReportedCapability"] = {"type": "object", "properties": both}
    for title, schema in schemas.items():
        if "properties" in schema and title not in _STAY_OPEN:
            schema.setdefault("additionalProperties", False)


@cache
def published(release, name):
    """The file as it is. Callers must not change it."""
    return yaml.load((FOLDER / release / name).read_bytes(), yaml.CSafeLoader)


@cache
def document(release, name):
    content = yaml.load((FOLDER / release / name).read_bytes(), yaml.CSafeLoader)
    schemas = content["components"]["schemas"]
    _allow_for_defects(release, name, schemas)
    if release == NEWEST:
        _allow_for_earlier_forms(name, schemas)
        _forbid_extra_members(name, schemas)
    return content


def bundle(release, name):
    """One document with all that its paths refer to, for tools that would load whole files."""
    components = {}

    def pull_in(node, file):
        if isinstance(node, list):
            return [pull_in(each, file) for each in node]
        if not isinstance(node, dict):
            return node
        if "$ref" not in node:
            return {k: pull_in(v, file) for k, v in node.items() if k != "discriminator"}
        source, _, pointer = node["$ref"].partition("#")
        (_, _, kind, title), source = pointer.split("/"), source or file
        unique, section = f"{source.removesuffix('.yaml')}.{title}", components.setdefault(kind, {})
        if unique not in section:
            section[unique] = None
            section[unique] = pull_in(document(release, source)["components"][kind][title], source)
        return {"$ref": f"#/components/{kind}/{unique}"}

    whole = document(release, name)
    paths = pull_in(whole["paths"], name)
    return {
        "openapi": whole["openapi"],
        "info": whole["info"],
        "paths": paths,
        "components": components,
    }


@cache
def _validator(release, name, pointer):
    registry = Registry(retrieve=cache(lambda uri: DRAFT4.create_resource(document(release, uri))))
    return OAS30Validator(
        {"$ref": f"{name}#{pointer}"}, registry=registry, format_checker=oas30_format_checker
    )


@cache
def _flaw(text, release, name, pointer):
    error = best_match(_validator(release, name, pointer).iter_errors(json.loads(text)))
    return error and f"{release} {pointer} at {error.json_path}: {error.message}"


def check_at(body, name, pointer, releases=(NEWEST,)):
    """Against the newest release, whichever others are named."""
    if AT_HAND:
        # Most bodies differ from an earlier one only in their ids and ports.
        text = _PORT.sub("127.0.0.1:1", _UUID.sub(str(uuid.UUID(int=0)), json.dumps(body)))
        for release in dict.fromkeys((*releases, NEWEST)):
            flaw = _flaw(text, release, name, pointer)
            assert flaw is None, flaw


def check(body, name, schema, releases=(NEWEST,)):
    check_at(body, name, f"/components/schemas/{schema}", releases)


def check_problem(reply):
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert reply.body["status"] == reply.status
    assert reply.body["cause"]
    assert reply.body["detail"]
    check(reply.body, TSCTSF, "ProblemDetailsTsctsfQosTscac")


def check_answer(name, method, template, reply, releases=(NEWEST,)):
    """The status is one that the operation declares, and the body fits it."""
    if not AT_HAND:
        return
    responses = document(releases[0], name)["paths"][template][method.lower()]["responses"]
    declared = responses[str(reply.status)]
    if reply.status == 201:
        assert reply.headers["Location"].startswith("http")
    if "content" not in declared:
        assert reply.body is None
        return
    path = template.replace("/", "~1")
    pointer = f"/paths/{path}/{method.lower()}/responses/{reply.status}"
    check_at(reply.body, name, f"{pointer}/content/application~1json/schema", releases)


def check_pcf_message(entry):
    schema = {
        "create": "AppSessionContext",
        "update": "AppSessionContextUpdateDataPatch",
        "delete": "AppSessionContext" if entry["from"] == "PCF" else "EventsSubscReqData",
        "notify": "EventsNotification",
        "terminate": "TerminationInfo",
    }[entry["details"]["operation"]]
    body = entry["body"]
    if "ascReqData" in body and body == {"ascReqData": body["ascReqData"], **body["ascReqData"]}:
        # free5GC gets a copy of the patch outside its wrapper.
        body = {"ascReqData": body["ascReqData"]}
    check(body, PCF, schema)
