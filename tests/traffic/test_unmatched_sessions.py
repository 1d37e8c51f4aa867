"""A session that matches no packet, while its UE's packets go as best effort, is named."""

import subprocess

import pytest
import requests

from tests.support.hosts import SERVER, guarded, require_hosts
from tests.support.scenarios import play, write
from tests.support.sim import UE, context
from tsctsf import Simulator

NO_PACKET = "the session matched no packet, while its UE's packets went as best effort"
RELAY = f"addRelay: {{name: opc, ue: {UE}, serverPort: 4840}}"
SEND = "send: {relay: opc, direction: uplink, for: 20ms, every: 5ms, expect: {loss: {max: 1}}}"


def flow(port):
    return [{"flowId": 1, "flowDescriptions": [f"permit in 17 from {UE} to any {port}"]}]


def create(port):
    body = {
        "afId": "plc",
        "ueIpAddr": {"ipv4Addr": UE},
        "qosReference": "5qi-2",
        "suppFeat": "0",
        "flowInfo": flow(port),
    }
    return f"create: {{as: arm, body: {body}}}"


@pytest.mark.parametrize(
    ("steps", "count"),
    [
        ([create(4841), RELAY, SEND], 1),
        ([create(4841), RELAY, SEND, "delete: {session: arm}"], 1),
        ([create(4840), RELAY, SEND], 0),
        ([RELAY, SEND, create(4841)], 0),
        (
            [
                create(4841),
                RELAY,
                SEND,
                f"patch: {{session: arm, body: {{flowInfo: {flow(4840)}}}}}",
                SEND,
            ],
            0,
        ),
    ],
    ids=["wrong port", "deleted", "right port", "no packet since", "mended"],
)
async def test_at_the_end_of_a_scenario(tmp_path, steps, count):
    result = await play(write(tmp_path, *steps, opening="steps:\n"))
    assert result.verdict == "passed"
    assert [NO_PACKET in each and "port 4841" in each for each in result.warnings] == [True] * count


async def test_a_bound_that_is_empty_is_no_check(tmp_path):
    step = SEND.replace("loss: {max: 1}", "rate: {}, loss: {max: null}")
    result = await play(write(tmp_path, RELAY, step, opening="steps:\n"))
    assert result.verdict == "unchecked"
    assert result.warnings[0] == "ignored: line 3: expect.rate is empty, so it checks nothing"


def test_at_the_end_of_a_test_whose_command_has_gone():
    require_hosts("bash")
    with Simulator(controlToken="s3cret-s3cret") as simulator:
        body = context(simulator.callback_url) | {"qosReference": "5qi-2", "flowInfo": flow(4841)}
        requests.post(f"{simulator.api_url}/tsc-app-sessions", json=body).raise_for_status()
        words = simulator.on_ue(UE)
        subprocess.run(
            [*words, *guarded("bash", "-c", f"echo > /dev/udp/{SERVER}/4840")], check=True
        )
        unread = simulator._thread.app.journal.unread
    assert [text for _, text in unread.take() if NO_PACKET in text and "4840" in text]
    assert "s3cret" not in " ".join(words)
