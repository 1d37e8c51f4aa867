"""Programs that others wrote, unchanged."""

import pytest
import requests
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from tests.robustness.test_schemathesis import EXAMPLES, with_safe_callbacks
from tests.support import camara
from tsctsf import Simulator

NUMBER = "+491700000001"


@pytest.fixture
def simulator():
    ues = {"10.45.0.2": {"gpsi": f"msisdn-{NUMBER[1:]}"}}
    with Simulator(ues=ues, notifications={"allow": ["127.0.0.1"]}) as started:
        yield started


@pytest.mark.parametrize("suffix", ["", "_v1"], ids=["version 0", "version 1"])
def test_network_as_code(simulator, suffix):
    from network_as_code import NetworkAsCodeApi

    qod = NetworkAsCodeApi(base_url=simulator.url, api_key="any").qod

    def call(method, *arguments, **keys):
        return getattr(qod, method + suffix)(*arguments, **keys)

    device, url = {"phone_number": NUMBER}, simulator.callback_url
    session = call(
        "create_session",
        device=device,
        application_server={"ipv4address": camara.SERVER},
        qos_profile="QOS_E",
        duration=60,
        **{"sink": url} if suffix else {"webhook": {"notification_url": url}},
    ).session_id
    simulator.wait_for_event("AVAILABLE", session=session)
    assert call("get_session", session).qos_status == "AVAILABLE"
    assert call("extend_session", session, requested_additional_duration=30).duration == 90
    assert [each.session_id for each in call("retrieve_sessions", device=device)] == [session]
    call("delete_session", session)
    simulator.wait_for_event("UNAVAILABLE", statusInfo="DELETE_REQUESTED")
    assert call("retrieve_sessions", device=device) == []


@pytest.mark.skipif(not camara.AT_HAND, reason=camara.WHY_NOT)
@pytest.mark.timeout(120 + 10 * EXAMPLES)
@pytest.mark.parametrize("root", camara.FILES)
def test_schemathesis_gets_only_answers_that_the_file_declares(simulator, root):
    http, statuses = requests.Session(), set()
    http.trust_env = False
    is_assignment = root == camara.PROVISIONING
    collection = "/qos-assignments" if is_assignment else "/sessions"
    valid = camara.assignment() if is_assignment else camara.session()

    def send(case, kept):
        """Random ids and bodies seldom get past the first check, so most are made to."""
        simulator.reset()
        if kept is not None and case.path == collection and isinstance(case.body, dict):
            case.body = valid | dict(list(case.body.items())[kept : kept + 2])
        elif kept is not None and case.path.startswith(f"{collection}/"):
            created = http.post(simulator.url + root + collection, json=valid)
            case.path_parameters = dict.fromkeys(
                case.path_parameters, created.headers["Location"][-36:]
            )
        case.body = with_safe_callbacks(case.body, simulator.callback_url)
        answer = case.call(base_url=simulator.url + root, session=http, allow_redirects=False)
        statuses.add(answer.status_code)
        assert answer.status_code < 500, answer.content
        conformance = [checks.content_type_conformance, checks.response_schema_conformance]
        case.validate_response(answer, checks=conformance)

    for result in schemathesis.openapi.from_dict(camara.document(root)).get_all_operations():

        @settings(max_examples=EXAMPLES, phases=[Phase.generate])
        @given(
            case=st.one_of(result.ok().as_strategy(mode) for mode in GenerationMode),
            kept=st.integers(0, 6) | st.none(),
        )
        def generate(case, kept):
            send(case, kept)

        generate()
    assert {200, 400} <= statuses
    simulator.findings()
