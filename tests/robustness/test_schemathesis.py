"""Generated requests get no 5xx and no answer outside the schema.

TSCTSF_FUZZ_EXAMPLES says how many for each operation. The same seed is used every time.
"""

import os

import pytest
import requests
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from tests.support import camara, official, timing
from tests.support.northbound import EES, MONITORING, NEF, PARAMETERS
from tests.support.sim import OFFICIAL_APIS, PROFILES, SESSIONS, context
from tsctsf import Simulator

EXAMPLES = int(os.environ.get("TSCTSF_FUZZ_EXAMPLES", 2))
CALLBACK_KEYS = (
    "notifUri",
    "notificationDestination",
    "subsNotifUri",
    "configNotifUri",
    "astiNotifUri",
    "sink",
    "notificationUrl",
)
# These would change what the later requests meet, or never end.
NOT_FUZZED = ("/sim/v1/journal/stream", "/sim/v1/reset")
PLANNED_SERVER_ERRORS = ("PDU_SESSION_NOT_AVAILABLE", "EVENT_UNSUPPORTED")
_COLLECTIONS = ("sessions", "subscriptions", "configurations")


def with_safe_callbacks(data, callback):
    """No generated address is ever called, or looked up for a relay."""
    if isinstance(data, list):
        # A JSON Patch, whose value may become the callback.
        return [
            each | {"value": callback}
            if "notification" in str(each).lower() and isinstance(each, dict)
            else each
            for each in data
        ]
    if not isinstance(data, dict):
        return data
    safe = dict.fromkeys(CALLBACK_KEYS, callback) | {"to": callback.removeprefix("http://")}
    return {
        key: safe[key]
        if key in safe and isinstance(value, str)
        else with_safe_callbacks(value, callback)
        for key, value in data.items()
    }


class Target:
    def __init__(self, simulator):
        self.simulator, self.http, self.statuses = simulator, requests.Session(), set()
        self.http.trust_env = False
        # A second session for the same device would conflict.
        self._devices = (camara.device(f"10.46.{n >> 8}.{n & 255}") for n in range(2**16))

    def valid_request(self, path):
        """The collection and a body for the API of this path."""
        callback = self.simulator.callback_url
        if timing.ASTI in path:
            return timing.ASTI, timing.distribution(callback, supis=[timing.OTHER_SUPI])
        if timing.SUBSCRIPTIONS in path:
            valid = timing.subscription(callback)
            if "/configurations" not in path:
                return timing.SUBSCRIPTIONS, valid
            created = self.http.post(self.simulator.url + timing.SUBSCRIPTIONS, json=valid)
            under = created.headers["Location"].removeprefix(self.simulator.url)
            return f"{under}/configurations", timing.configuration(callback)
        if root := camara.root_of(path):
            if root == camara.PROVISIONING:
                return camara.ASSIGNMENTS, camara.assignment(device=next(self._devices))
            is_older = root in (camara.QOD_V0, camara.QOD_V0_11)
            sessions = f"{root}/sessions" if is_older else camara.SESSIONS
            return sessions, camara.session(device=next(self._devices))
        for api in (NEF, EES, PARAMETERS, MONITORING):
            if api.scope in path:
                return api.collection(), api.usual | {"easId": "plc", CALLBACK_KEYS[1]: callback}
        return SESSIONS, context(callback)

    def send(self, case, root, kept):
        """Random ids and bodies seldom get past the first check, so most are made to."""
        collection, valid = self.valid_request(root + case.path)
        created = self.http.post(self.simulator.url + collection, json=valid)
        real = dict.fromkeys(("scsAsId", "afId"), "plc") | {"address": "10.45.0.2"}
        if "/configurations" in case.path and timing.SUBSCRIPTIONS in collection:
            real["subscriptionId"] = collection.split("/")[-2]
        for name in case.path_parameters or ():
            if kept is not None and name != "name":
                case.path_parameters[name] = real.get(name, created.headers["Location"][-36:])
        if isinstance(case.body, dict) and kept is not None:
            few = dict(list(case.body.items())[kept : kept + 2])
            whole = case.method == "PUT" or case.path.endswith(_COLLECTIONS)
            is_resource = whole and not any(word in case.path for word in ("events", "sim/"))
            case.body = valid | few if is_resource else few if case.method == "PATCH" else case.body
            if case.path.endswith("/retrieve") and kept == 0:
                case.body = {"supis": [timing.SUPI]}
        case.body = with_safe_callbacks(case.body, self.simulator.callback_url)
        answer = case.call(
            base_url=self.simulator.url + root, session=self.http, allow_redirects=False
        )
        self.statuses.add(answer.status_code)
        is_planned = any(cause in answer.text for cause in PLANNED_SERVER_ERRORS)
        assert answer.status_code < 500 or is_planned, answer.content
        case.validate_response(
            answer, checks=[content_type_conformance, response_schema_conformance]
        )
        if "/sim/" in case.path and case.method != "GET":
            self.simulator.reset()

    def fuzz(self, document, root, examples):
        for result in schemathesis.openapi.from_dict(document).get_all_operations():
            operation = result.ok()
            if operation.path in NOT_FUZZED:
                continue

            @settings(max_examples=examples, phases=[Phase.generate])
            @given(
                case=st.one_of(operation.as_strategy(mode) for mode in GenerationMode),
                kept=st.integers(0, 6) | st.just(0) | st.none(),
            )
            def send(case, kept):
                self.send(case, root, kept)

            send()
        assert {200, 400} <= self.statuses


@pytest.fixture
def target():
    with Simulator(
        qosProfiles=PROFILES,
        ues={"10.45.0.77": {"supi": timing.SUPI}},
        notifications={"allow": ["127.0.0.1"]},
    ) as simulator:
        yield Target(simulator)


@pytest.mark.skipif(not official.AT_HAND, reason=official.WHY_NOT)
@pytest.mark.timeout(120 + 10 * EXAMPLES)
@pytest.mark.parametrize("root", OFFICIAL_APIS)
def test_the_official_files(target, root):
    name, releases, _ = OFFICIAL_APIS[root]
    target.fuzz(official.bundle(releases[0], name), root, EXAMPLES)


@pytest.mark.timeout(120 + 10 * EXAMPLES)
def test_the_simulators_own_description(target):
    document = target.http.get(f"{target.simulator.url}/openapi.json").json()
    target.fuzz(document, "", EXAMPLES // 2)
