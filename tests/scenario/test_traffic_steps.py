import pytest

from tests.support.scenarios import load, play, verdict, write
from tests.support.sim import UE
from tsctsf.base.errors import UserError

ADD = f"addRelay: {{name: a, ue: {UE}, appId: other}}"


def send(keys):
    return f"send: {{relay: a, direction: uplink, for: 20ms, {keys}}}"


async def test_a_missed_bound_says_what_came_and_why(tmp_path):
    expect = "expect: {rate: {min: 1 Gbps}, loss: {max: 0}, medianDelayMs: {max: 0.5}}"
    outcome, message = verdict(await play(write(tmp_path, ADD, send(f"every: 5ms, {expect}"))))
    assert outcome == "failed"
    assert message.startswith(
        "expected a rate of at least 1 Gbps and a median delay of at most 0.5 ms; came "
    )
    assert "0.0% lost" in message
    assert "as best effort; not of session " in message


async def test_on_a_shared_simulator_another_s_relay_is_left_alone(sim, tmp_path):
    theirs = await sim.control("PUT", "/relays/a", {"ue": "10.45.0.9", "to": sim.af.url[7:]})
    steps = ADD, send("rate: 1 Mbps, protocol: tcp, expect: {loss: {max: 0}}")
    result = await play(write(tmp_path, *steps, "removeRelay: {name: a}"), sim.url)
    assert verdict(result) == ("passed", None)
    assert await sim.items("/relays") == [theirs]


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([send("rate: 1 Mbps")], "is a, which is not known"),
        ([ADD, send("bytes: 100")], "needs either a rate, or a period"),
        ([ADD, send("rate: 0 bps")], "above 0"),
        ([ADD, send("rate: 1 Tbps")], "over 50,000 packets a second"),
        ([ADD.replace("appId: other", "to: 'localhost:9'"), send("every: 1s")], "has its own `to`"),
    ],
)
def test_a_stream_that_cannot_be_sent_is_refused_on_loading(tmp_path, steps, words):
    with pytest.raises(UserError, match=words):
        load(write(tmp_path, *steps))


async def test_a_sender_that_is_held_back_misses_its_bound(tmp_path):
    slow = f"setUe: {{ue: {UE}, capacityUl: 2 Mbps}}"
    flood = send("rate: 20 Mbps, protocol: tcp, expect: {heldBackMs: {max: 0}}")
    outcome, message = verdict(await play(write(tmp_path, ADD, slow, flood)))
    assert outcome == "failed"
    assert message.startswith("expected a time held back of at most 0 ms; came ")
    assert ", held back for " in message
