"""Finds and reads scenario files. Whatever can be found wrong without running is found here."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from tsctsf.api.oauth2.issuer import ANONYMOUS
from tsctsf.base.errors import UserError
from tsctsf.client.control import Json
from tsctsf.config.settings import Settings, make_settings
from tsctsf.config.sources import meaning_of_empty, without_empty_sections
from tsctsf.declarations.catalogue import APIS
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.documents.annotations import members
from tsctsf.documents.shape import suggestion
from tsctsf.documents.text_file import in_home
from tsctsf.documents.yaml_file import YamlFile
from tsctsf.journal import findings
from tsctsf.models.camara import ErrorInfo
from tsctsf.models.ts29514 import TERMINATION_CAUSES, ExtendedProblemDetails
from tsctsf.network.addresses import canonical_address, canonical_or_same
from tsctsf.scenario import format
from tsctsf.scenario.callbacks import api_of_planned, fill_in, planned_request
from tsctsf.scenario.command_format import COMMAND_STEPS, check_command_step
from tsctsf.scenario.control_steps import CONTROL_STEPS
from tsctsf.scenario.model import Scenario, Step
from tsctsf.scenario.times import resolve_times
from tsctsf.scenario.traffic_format import counts_from, pattern_of
from tsctsf.traces.reading import read_trace
from tsctsf.traces.trace import Trace

_SUFFIXES = (".yaml", ".yml", ".json")
_OWN_KEYS = ("name", "description", "steps")
_REQUESTS = {step for api in APIS.values() for step in api.operations}
_NO_KEYS_NEEDED = {"expectNoFindings", "expectGoodConduct"} | {
    name for name, each in CONTROL_STEPS.items() if not each.variables and not each.body
}
_WITH_A_UE = {"trace", "addRelay", "expectTraffic"} | {
    name for name, each in CONTROL_STEPS.items() if "address" in each.variables
}
# Likely guesses, for which the nearest name would mislead.
_STEP_FOR = {
    "handover": "setUe with another cell",
    "addCell": "setCell",
    "removeCell": "deleteCell",
    "addUe": "setUe",
    "removeUe": "deleteUe",
    "setRelay": "addRelay",
    "deleteRelay": "removeRelay",
}
_RULES = [each.id for each in vars(findings).values() if isinstance(each, findings.Rule)]


def files_in(paths: Iterable[Path]) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was named itself or found in a folder."""
    for path in paths:
        if not path.is_dir():
            yield path, True
            continue
        found = [
            each
            for each in sorted(path.rglob("*"))
            if each.suffix.lower() in _SUFFIXES
            and not any(part.startswith(".") for part in each.relative_to(path).parts)
            and each.is_file()
        ]
        if not found:
            raise UserError(f"{path}: holds no YAML or JSON file")
        yield from ((each, False) for each in found)


def is_configuration(file: YamlFile) -> bool:
    """By its keys. A misspelt `steps` still marks a scenario, so that it is reported as one."""
    data = file.data(Any)
    unknown = data.keys() - members(Settings) if isinstance(data, dict) else ["steps"]
    return not any(key in _OWN_KEYS or suggestion(key, ["steps"]) for key in unknown)


def _check_step_kinds(file: YamlFile, index: int, step: dict[str, Any]) -> None:
    """Also gives an empty mapping to a step that needs no keys."""
    for kind in step:
        if kind in _STEP_FOR:
            raise file.error(f"/steps/{index}/{kind}", f"is not known; use {_STEP_FOR[kind]}")
        if kind in _NO_KEYS_NEEDED and step[kind] is None:
            step[kind] = {}


def read_scenario(file: YamlFile) -> Scenario:
    data = without_empty_sections(file.data(format.ScenarioFile))
    steps = data.get("steps") if isinstance(data, dict) else None
    if steps and "relays" in data:
        raise file.error("/relays", "is not allowed in a scenario; use the step addRelay")
    if isinstance(steps, list):
        for index, step in enumerate(steps):
            if isinstance(step, dict):
                _check_step_kinds(file, index, step)
    file.check(data, format.ScenarioFile)
    settings = {key: value for key, value in data.items() if key not in _OWN_KEYS}
    make_settings(settings, file.error)
    if "ues" in settings:
        settings["ues"] = {canonical_address(ue): own for ue, own in settings["ues"].items()}
    reader = _StepReader(file)
    return Scenario(
        file.path,
        data.get("name") or file.path.stem,
        (data.get("description") or "").strip(),
        settings,
        [reader.read(step, f"/steps/{index}") for index, step in enumerate(data["steps"])],
        file.remarks(_meaning_of_empty),
    )


def _meaning_of_empty(pointer: str) -> str:
    if pointer.startswith("/steps/"):
        return "it is null; if that is meant, write null"
    return meaning_of_empty(pointer)


class _StepReader:
    """Follows the steps in order, knowing the sessions and faults that have been named."""

    def __init__(self, file: YamlFile) -> None:
        self._file = file
        self._lines = file.text.split("\n")
        # The API of each named session. A live AF's session may have none yet.
        self._sessions: dict[str, ApiDeclaration | None] = {}
        self._live: set[str] = set()
        self._faults: set[str] = set()
        # For each relay, whether the runner is its target.
        self._relays: dict[str, bool] = {}
        self._commands: set[str] = set()
        self._earlier: list[tuple[str, Any]] = []

    def read(self, step: Json, pointer: str) -> Step:
        file = self._file
        if len(step) != 1:
            kinds = f"{' and '.join(step)}; check the indentation" if step else "none"
            raise file.error(pointer, f"must have one action, not {kinds}")
        ((kind, args),) = step.items()
        at, line = f"{pointer}/{kind}", file.line(f"{pointer}/{kind}")
        if args is None:
            raise file.error(at, "is empty")
        trace = self._check(kind, args, at) if isinstance(args, dict) else None
        since = self._check_expected_traffic(args, at) if kind == "expectTraffic" else 0
        self._earlier.append((kind, args))
        return Step(kind, args, line, self._lines[line - 1].strip()[:200], trace, since)

    def _check_expected_traffic(self, args: Json, at: str) -> int:
        """Returns the index of the step since which it counts."""
        bounds = [each for each in args.values() if isinstance(each, dict)]
        if "session" not in args and all(v is None for each in bounds for v in each.values()):
            reason = "checks nothing; give it a session, or a min or max for rate, loss or a delay"
            raise self._file.error(at, reason)
        try:
            return counts_from(args.get("since"), self._earlier)
        except ValueError as error:
            raise self._file.error(at, str(error)) from None

    def _check(self, kind: str, args: Json, at: str) -> Trace | None:
        if kind in COMMAND_STEPS:
            check_command_step(self._file, kind, args, at, self._commands)
            return None
        api = self._api(kind, args, at)
        if kind in _WITH_A_UE and args.get("ue") is not None:
            try:
                args["ue"] = canonical_address(args["ue"])
            except ValueError as error:
                raise self._file.error(f"{at}/ue", str(error)) from None
        if kind in _REQUESTS:
            self._check_request(kind, args, at, api or APIS["tsctsf"])
        elif kind in ("forceEvent", "expectEvent"):
            apis = [api] if api else APIS.values()
            self._require_one_of(args, at, "event", {e: 1 for each in apis for e in each.events})
            for model in filter(None, (each.event_model for each in apis)):
                for key, member in members(model).items():
                    self._check_body(args, at, key, member.type, partial=True)
        elif kind in ("terminate", "expectTermination"):
            self._require_one_of(args, at, "termCause", TERMINATION_CAUSES)
        elif kind == "expectFinding":
            self._require_one_of(args, at, "id", _RULES)
        elif kind == "expectRequest":
            self._check_reaction(args, at, api)
        elif kind == "addFault":
            self._check_fault(args, at)
        elif kind == "removeFault":
            self._require_one_of(args, at, "name", sorted(self._faults))
        elif kind in ("addRelay", "removeRelay", "send"):
            self._check_traffic(kind, args, at)
        elif kind == "plan":
            model = api_of_planned(args["request"]).operations["create"].body
            args["request"] = self._file.data_at(f"{at}/request", model)
            self._file.check(planned_request(args["request"], 0), model, f"{at}/request")
        elif kind == "trace":
            return self._read_trace(args, at)
        for key, model in format.VIEW_TYPES.items():
            self._check_body(args, at, key, model, partial=True)
        return None

    def _api(self, kind: str, args: Json, at: str) -> ApiDeclaration | None:
        name = args.get("session")
        if name is not None:
            if name not in self._sessions:
                reason = f"is {name}, but no earlier step creates a session of that name"
                raise self._file.error(f"{at}/session", reason + suggestion(name, self._sessions))
            return self._sessions[name]
        live = kind == "awaitSession"
        if kind == "retrieve":
            args["api"] = args.get("api") or "asti"
        api = APIS.get(args.get("api") or ("" if live else "tsctsf"))
        if kind != "addFault" and (name := args.get("as")):
            if name in self._sessions:
                raise self._file.error(
                    f"{at}/as", f"is {name}, which an earlier step has taken; choose another name"
                )
            self._sessions[name] = api
        if live:
            self._live.add(args["as"])
            args["ue"] = canonical_or_same(args.get("ue"))
        return api

    def _check_request(self, kind: str, args: Json, at: str, api: ApiDeclaration) -> None:
        operation = api.operations.get(kind)
        if operation is None:
            raise self._file.error(at, f"is not an operation of the API {api.name}")
        if kind in ("create", "retrieve") and api.camara:
            args["afId"] = args.get("afId") or ANONYMOUS.af_id
        elif args.get("ue") is not None:
            raise self._file.error(f"{at}/ue", f"goes in the body on the API {api.name}")
        if kind == "create" and (api.parent or args.get("under")):
            self._check_parent(args, at, api)
        elif kind in ("create", "retrieve") and (args.get("afId") is None) != bool(api.af_key):
            reason = f"goes in the body, as {api.af_key}" if api.af_key else "is required"
            raise self._file.error(f"{at}/afId", f"{reason} on the API {api.name}")
        if args.get("body") is not None and not operation.body:
            raise self._file.error(f"{at}/body", f"is not accepted by {kind} on the API {api.name}")
        if args.get("body") is not None:
            body = args["body"] = self._file.data_at(f"{at}/body", operation.body)
            if args.get("check", True):
                whole = resolve_times(fill_in(kind, body, api, "http://af", "name"), 0)
                try:
                    self._file.check(whole, operation.body, f"{at}/body", partial=kind == "patch")
                except UserError as error:
                    raise UserError(f"{error} (to send it anyway, add check: false)") from None
        expect = args.get("expect") or {}
        refusal = (expect.get("status") or 0) >= 400 or expect.get("cause")
        error_type = ErrorInfo if api.camara else ExtendedProblemDetails
        answer = error_type if refusal else operation.answer
        self._check_body(expect, f"{at}/expect", "body", answer or Any, partial=True)

    def _check_parent(self, args: Json, at: str, api: ApiDeclaration) -> None:
        if api.parent is None:
            raise self._file.error(f"{at}/under", f"is not accepted on the API {api.name}")
        parent = self._sessions.get(args.get("under") or "")
        if parent is None or parent.name != api.parent:
            reason = f"must name an earlier session of the API {api.parent}"
            raise self._file.error(f"{at}/under", reason)
        if args.get("afId") is not None:
            raise self._file.error(
                f"{at}/afId", "must be left out: a PTP instance has the AF of its subscription"
            )

    def _check_reaction(self, args: Json, at: str, api: ApiDeclaration | None) -> None:
        if args["session"] not in self._live:
            raise self._file.error(f"{at}/session", "must be a session of awaitSession")
        step = "patch" if args["operation"] == "update" else args["operation"]
        operations = (api or APIS["tsctsf"]).operations
        operation = operations.get(step) or (operations["put"] if step == "patch" else None)
        self._check_body(args, at, "body", (operation and operation.body) or Any, partial=True)

    def _check_fault(self, args: Json, at: str) -> None:
        if "id" in args["fault"]:
            raise self._file.error(f"{at}/fault/id", "is given by the simulator; name it with as")
        if args.get("as") in self._faults:
            raise self._file.error(
                f"{at}/as", "is a name that an earlier fault has taken; choose another name"
            )
        self._faults.update(filter(None, [args.get("as")]))

    def _check_traffic(self, kind: str, args: Json, at: str) -> None:
        if kind == "addRelay":
            self._relays[args["name"]] = args.get("to") is None
        elif kind == "removeRelay":
            self._require_one_of(args, at, "name", sorted(self._relays))
            del self._relays[args["name"]]
        else:
            self._require_one_of(args, at, "relay", sorted(self._relays))
            if not self._relays[args["relay"]]:
                reason = (
                    "has its own `to`, so the runner cannot receive through it; add a relay"
                    " without `to`"
                )
                raise self._file.error(f"{at}/relay", reason)
            try:
                pattern_of(args)
            except ValueError as error:
                raise self._file.error(at, str(error)) from None

    def _check_body(self, args: Json, at: str, key: str, model: Any, *, partial: bool) -> None:
        if args.get(key) is not None:
            args[key] = self._file.data_at(f"{at}/{key}", model)
            self._file.check(args[key], model, f"{at}/{key}", partial=partial)

    def _require_one_of(self, args: Json, at: str, key: str, known: Iterable[str]) -> None:
        value = args.get(key)
        if value is not None and value not in known:
            hint = suggestion(value, known) or f"; known are: {', '.join(known) or 'none'}"
            raise self._file.error(f"{at}/{key}", f"is {value}, which is not known{hint}")

    def _read_trace(self, args: Json, at: str) -> Trace:
        path = self._file.path.parent / in_home(args["file"].replace("\\", "/"))
        if "\0" in args["file"] or not path.is_file():
            raise self._file.error(f"{at}/file", f"is {path}, which is not a file")
        # Taken out, since `cell` and `ue` name columns there, and no cell or UE.
        return read_trace(path, args.pop("columns", None), args.pop("where", None))
