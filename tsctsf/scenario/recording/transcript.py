"""Turns journal entries into steps."""

import re
from typing import Any
from urllib.parse import parse_qsl

import msgspec
from msgspec.structs import replace

from tsctsf.api.control.network_admin import patched
from tsctsf.api.control.operation import ControlOperation
from tsctsf.api.request_faults import REDIRECT_MARK
from tsctsf.base.clock import MILLISECOND, parse_time
from tsctsf.client.control import Json
from tsctsf.declarations.catalogue import APIS
from tsctsf.declarations.declaration import TERMINATION, ApiDeclaration
from tsctsf.documents.durations import format_duration
from tsctsf.documents.merge_patch import patch_between
from tsctsf.documents.shape import find_flaws
from tsctsf.network.conditions import Defaults
from tsctsf.network.overlay import Overlay
from tsctsf.notify.reports import (
    Report,
    cause_in,
    reports_delivered,
)
from tsctsf.scenario.callbacks import fill_in
from tsctsf.scenario.control_steps import CONTROL_STEPS, KEY_OF_VARIABLE
from tsctsf.scenario.times import TIME_KEYS, key_of

# What an event says that does not depend on the millisecond in which it came.
_REPEATABLE = (
    "appliedQosRef",
    "flowIds",
    "altQosNotSuppInd",
    "termCause",
    "gpsis",
    "eventInfo",
    "batOffsetInfo",
    "qosMonCapRepos",
    "statusInfo",
    "timeSyncCapas",
    "supi",
    "gpsi",
    "stateNwtt",
    "clkQltIndOfNwtt",
    "stateOfDstts",
    "msisdn",
    "externalId",
    "locationInfo",
    "pdnConnInfoList",
)
_TIMED = re.compile(
    r"'(qosMon|usgThres|tempInValidity|qosMonInfo|usageThreshold|seconds"
    r"|tempValidity|expiry|repPeriod|duration|monitorExpireTime|minimumReportInterval"
    r"|groupReportGuardTime)'"
)
_SESSION_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# CAMARA's codes that may be about the token, which the runner replaces with one that is allowed.
_ABOUT_THE_TOKEN = ("PERMISSION_DENIED", "UNNECESSARY_IDENTIFIER")
_STEP_OF_METHOD = {"PATCH": "patch", "PUT": "put"}
_WITH_A_BODY = ("create", "patch", "put", "subscribe", "retrieve", "extend")
_NO_OVERLAY = Overlay(frozenset(), Defaults(), Defaults())
_UNREPEATABLE_STATUSES = (406, 408, 413, 415)


class Transcript:
    def __init__(self, entries: list[Json], *, manual_clock: bool) -> None:
        self.steps: list[Json] = []
        self.warnings: list[str] = []
        self._names: dict[str, str] = {}
        self._faults: dict[str, Json] = {}
        self._overlays: dict[str, Overlay] = {}
        self._answers = _answers_by_request(entries)
        self._now = _milliseconds(entries[0]["time"]) if entries else 0
        # Expectations wait for the advance that causes them.
        self._pending: list[Json] = []
        self._last_delivered: dict[str, Any] = {}
        self._timed = manual_clock or any(_TIMED.search(str(each.get("body"))) for each in entries)
        self._usage_instants = {
            each["time"]
            for each in entries
            if each["kind"] == "delivery" and "USAGE_REPORT" in each["details"]["label"]
        }
        end = self._now
        for entry in entries:
            end = max(end, _milliseconds(entry["time"]))
            operation = entry.get("details", {}).get("operation")
            if entry["kind"] == "request":
                self._request(entry, entries)
            elif entry["kind"] == "delivery":
                self._delivery(entry)
            elif entry["kind"] == "control" and operation == "advance":
                end = _milliseconds(entry["time"]) + round(entry["body"]["seconds"] * 1000)
            elif entry["kind"] == "control":
                self._control(entry, operation)
        self._advance_to(end)

    def _add(self, entry: Json, kind: str, args: Any) -> None:
        # The journal's times are cut to milliseconds, and a usage threshold falls between them.
        reaction = entry["kind"] == "request" and entry["time"] in self._usage_instants
        self._advance_to(_milliseconds(entry["time"]) + reaction)
        self.steps.append({kind: args})

    def _advance_to(self, instant: int) -> None:
        if self._timed and self.steps and instant > self._now:
            self.steps.append({"advance": format_duration(instant - self._now)})
        self._now = max(self._now, instant)
        self.steps += self._pending
        self._pending = []

    def _request(self, entry: Json, entries: list[Json]) -> None:
        details, answer = entry["details"], self._answers.get(entry["seq"])
        api, method = APIS[details["api"]], details["method"]
        kind = _STEP_OF_METHOD[method] if details["operation"] == "update" else details["operation"]
        status = answer and answer["details"]["status"]
        if status in (307, 308) and _was_followed(entry, entries):
            return
        code = api.camara and answer and cause_in(answer.get("body"))
        if status == 401 or code in _ABOUT_THE_TOKEN or (status == 400 and "omitted" in details):
            self._leave_out(entry, "its refusal may depend on a token, and none is ever recorded")
            return
        if api.camara and (status or 0) >= 400 and f"{api.root}/" not in details["target"]:
            self._leave_out(entry, f"a scenario calls {api.root}, which has other error codes")
            return
        in_path = _SESSION_ID.findall(details["target"]) or [""]
        name = self._names.get(entry.get("session") or in_path[-1])
        unreadable = kind in _WITH_A_BODY and "body" not in entry
        unreadable |= "afId" not in entry and (kind == "list" or not api.af_key)
        if answer is None or unreadable or status in _UNREPEATABLE_STATUSES:
            self._leave_out(entry, "it has no answer or no JSON body to repeat")
            return
        if kind not in api.operations:
            self._leave_out(entry, "a scenario has no step for this request")
            return
        args: Json = {"session": name}
        if api.parent and in_path[0] not in self._names:
            self._leave_out(entry, "its subscription was not created within the journal")
            return
        if kind == "retrieve":
            args = {"afId": entry["afId"]} | ({"api": api.name} if api.camara else {})
        elif kind == "create":
            args = {} if api.name == "tsctsf" else {"api": api.name}
            if api.parent:
                args["under"] = self._names[in_path[0]]
            elif not api.af_key:
                args["afId"] = entry["afId"]
            if status in (201, None) and "session" in entry:
                name = self._names[entry["session"]] = f"s{len(self._names) + 1}"
                args = {"as": name, **args}
        elif kind == "list":
            query = dict(parse_qsl(details["target"].partition("?")[2]))
            args = {"api": api.name, "afId": entry["afId"]} | ({"query": query} if query else {})
        elif name is None:
            self._leave_out(entry, "its session was not created within the journal")
            return
        if api.camara and "afId" in args and "ue" in entry and "device" not in entry["body"]:
            args["ue"] = entry["ue"]
        if "body" in entry:
            args |= _sendable(kind, entry, api, as_written=status == 400)
        args["expect"] = {"status": status} if status else {"dropped": True}
        if (status or 0) >= 400:
            args["expect"]["cause"] = cause_in(answer["body"])
        elif kind == "retrieve" and "body" in answer and not api.camara:
            args["expect"]["body"] = answer["body"]
        self._add(entry, kind, args)

    def _delivery(self, entry: Json) -> None:
        """The runner's AF takes at the first attempt what the live one may have made wait."""
        session_id, details = entry["session"], entry["details"]
        duplicate = not entry.get("failed") and self._last_delivered.get(session_id) is True
        self._last_delivered[session_id] = not entry.get("failed")
        if session_id not in self._names or not (details["attempt"] <= 1 or duplicate):
            return
        self._pending += [
            _expectation(self._names[session_id], each) for each in reports_delivered(entry)
        ]
        if not self._timed or _milliseconds(entry["time"]) <= self._now:
            self._advance_to(self._now)

    def _control(self, entry: Json, operation: str) -> None:
        details, args = entry["details"], entry.get("body") or {}
        if operation == "reset":
            if "afId" in entry:
                self._reset_af(entry)
        elif operation in CONTROL_STEPS:
            self._control_step(entry, CONTROL_STEPS[operation])
        elif operation.endswith("Overlay"):
            self._overlay(entry, operation)
        elif operation == "addFault":
            self._faults[details["fault"]] = {"fault": args}
            self._add(entry, operation, self._faults[details["fault"]])
        elif operation == "removeFault" and details["fault"] in self._faults:
            name = self._faults[details["fault"]].setdefault("as", f"fault{len(self.steps)}")
            self._add(entry, operation, {"name": name})
        # The traffic that a relay was for is not in the journal, so it would replay nothing.
        elif operation not in ("removeFault", "setRelay", "deleteRelay"):
            self._leave_out(entry, "a scenario has no step for this request")

    def _control_step(self, entry: Json, operation: ControlOperation) -> None:
        if "id" in operation.variables and entry["session"] not in self._names:
            self._leave_out(entry, "its session was not created within the journal")
            return
        values = {
            "address": entry.get("ue"),
            "id": self._names.get(entry.get("session", "")),
            "name": entry["details"].get("name"),
        }
        args = {KEY_OF_VARIABLE[each].name: values[each] for each in operation.variables}
        self._add(entry, operation.name, args | (entry.get("body") or {}))

    def _overlay(self, entry: Json, operation: str) -> None:
        """To the UEs of the run that made it, an overlay was the network."""
        name, patch = entry["details"]["name"], entry.get("body", {}).get("conditions", {})
        before = self._overlays.pop(name, _NO_OVERLAY)
        after = _NO_OVERLAY
        if operation == "addOverlay":
            after = replace(after, configured=msgspec.convert(patch, Defaults))
        elif operation == "setOverlay":
            after = replace(before, changed=patched(before.changed, patch, Defaults))
        self._overlays[name] = after
        conditions = [msgspec.to_builtins(each.conditions) for each in (before, after)]
        if change := patch_between(*conditions):
            self._add(entry, "setNetwork", change)

    def _reset_af(self, entry: Json) -> None:
        for session_id in entry["details"]["sessions"]:
            if session_id in self._names:
                self._add(entry, "deleteSession", {"session": self._names[session_id]})
        for fault_id, added in list(self._faults.items()):
            if added["fault"].get("afId") == entry["afId"]:
                self._control(entry | {"details": {"fault": fault_id}}, "removeFault")

    def _leave_out(self, entry: Json, reason: str) -> None:
        self.warnings.append(f"left out: {entry['summary']}: {reason}")


def _milliseconds(time: str) -> int:
    return parse_time(time) // MILLISECOND


def _answers_by_request(entries: list[Json]) -> dict[int, Json]:
    waiting: dict[object, list[int]] = {}
    answers = {}
    for entry in entries:
        if entry["kind"] in ("request", "answer"):
            key = (entry.get("session"), entry["details"]["operation"])
            if entry["kind"] == "request":
                waiting.setdefault(key, []).append(entry["seq"])
            elif waiting.get(key):
                answers[waiting[key].pop(0)] = entry
    return answers


def _was_followed(request: Json, entries: list[Json]) -> bool:
    """Then the runner's own following of the redirect stands for both requests."""
    followed = f"{request['details']['target']}?{REDIRECT_MARK}="
    return any(
        each["details"]["target"].startswith(followed)
        for each in entries
        if each["seq"] > request["seq"] and each["kind"] == "request"
    )


def _sendable(kind: str, entry: Json, api: ApiDeclaration, *, as_written: bool) -> Json:
    """The body without the live AF's callbacks, unless they may be why it was refused."""
    body = entry["body"]
    filled = fill_in(kind, _without_callbacks(body, api), api, "http://af", "name")
    model = api.operations[kind].body
    ignored = ("null", "missing") if kind == "patch" else ("null",)
    valid = all(flaw.kind in ignored for flaw in find_flaws(filled, model)) and not as_written
    if not as_written:
        body = _relative_times(_without_callbacks(body, api), _milliseconds(entry["time"]))
    elif isinstance(body, dict) and kind != "patch":
        body = _with_nulls(body, fill_in(kind, body, api, "", ""))
    return {"body": body} if valid else {"check": False, "body": body}


def _without_callbacks(body: Any, api: ApiDeclaration) -> Any:
    if isinstance(body, list):
        # A JSON Patch must keep one operation, so this becomes one with no effect.
        harmless = {"op": "copy", "from": f"/{api.callback_key}", "path": f"/{api.callback_key}"}
        return [
            harmless if isinstance(each, dict) and each.get("path") == harmless["path"] else each
            for each in body
        ]
    if not isinstance(body, dict):
        return body
    return {
        key: _without_callbacks(value, api) if key == "evSubsc" else value
        for key, value in body.items()
        if key not in (api.callback_key, api.correlation_key, "notifUri", "notifCorreId", "self")
        and not (key == "websockNotifConfig" and "websocketUri" in str(value))
    }


def _with_nulls(body: Json, filled: Json) -> Json:
    """Null keeps the runner from filling in what the AF left out."""
    return {
        key: _with_nulls(body[key], value) if isinstance(value, dict) else body.get(key)
        for key, value in filled.items()
    }


def _relative_times(data: Any, now: int, key: str = "") -> Any:
    if isinstance(data, dict):
        return {name: _relative_times(each, now, key_of(name, data)) for name, each in data.items()}
    if isinstance(data, list):
        return [_relative_times(each, now) for each in data]
    if key not in TIME_KEYS or not isinstance(data, str):
        return data
    try:
        span = _milliseconds(data) - now
    except (ValueError, TypeError):
        return data
    far = abs(span) >= 10**12
    return data if far else f"now{'-' if span < 0 else '+'}{format_duration(abs(span))}"


def _expectation(session: str, report: Report) -> Json:
    said = {key: report[key] for key in _REPEATABLE if key in report}
    if report.name == TERMINATION:
        return {"expectTermination": {"session": session, **said}}
    if report.name == "QOS_NOT_GUARANTEED":
        said.setdefault("appliedQosRef", None)
    return {"expectEvent": {"session": session, "event": report.name, **said}}
