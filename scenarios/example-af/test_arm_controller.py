"""Tests of the example AF. The `tsctsf` fixture comes with the package: just run `pytest`.

`pytest --tsctsf-explore` replays each of them under every fault.
"""

import socket
import urllib.error

import pytest
from arm_controller import ArmController

UE = "10.45.0.2"


@pytest.fixture
def arm(tsctsf):
    with ArmController(tsctsf.url, UE) as controller:
        controller.request_qos()
        tsctsf.wait_for_event("SUCCESSFUL_RESOURCES_ALLOCATION")
        yield controller


def test_the_arm_slows_down_when_the_cell_is_busy(tsctsf, arm):
    tsctsf.set_ue(UE, capacityDl="8 Mbps")
    tsctsf.wait_for_event("QOS_NOT_GUARANTEED", appliedQosRef="half-speed")
    assert arm.speed == "half"


def test_its_stream_suffers_unless_it_slows_down(tsctsf, arm):
    with socket.socket(type=socket.SOCK_DGRAM) as robot:
        robot.bind(("127.0.0.1", 0))
        robot.settimeout(5)
        to = f"127.0.0.1:{robot.getsockname()[1]}"
        relay = "127.0.0.1", tsctsf.add_relay("arm", ue=UE, to=to, client="server")["port"]
        tsctsf.set_ue(UE, capacityDl="8 Mbps")
        tsctsf.wait_for_event("QOS_NOT_GUARANTEED")

        arm.stream(relay, seconds=0.15)
        assert robot.recv(2000)
        assert tsctsf.relay("arm")["downlink"]["dropped"] == 0

        arm.speed = "full"  # As if it had not listened.
        arm.stream(relay, seconds=0.5)
        assert tsctsf.relay("arm")["downlink"]["droppedBy"]["queue"] > 0


def test_the_arm_stops_when_no_alternative_is_met(tsctsf, arm):
    tsctsf.set_ue(UE, delayDlMs=80)
    tsctsf.wait_for_event("QOS_NOT_GUARANTEED", appliedQosRef=None)
    assert arm.speed == "stopped"


def test_the_session_is_deleted_when_the_ue_goes(tsctsf, arm):
    tsctsf.set_ue(UE, connected=False)
    tsctsf.wait_for_termination("PDU_SESSION_TERMINATION")
    assert tsctsf.sessions() == []


@pytest.mark.tsctsf(strict=True)
def test_a_strict_core_finds_nothing_to_refuse(tsctsf, arm):
    assert (arm.speed, tsctsf.findings()) == ("full", [])


def test_a_refusal_leaves_the_arm_at_rest(tsctsf):
    tsctsf.inject_fault("pcfRefusal")
    with ArmController(tsctsf.url) as arm, pytest.raises(urllib.error.HTTPError, match="403"):
        arm.request_qos()
    assert arm.speed == "stopped"
