"""No test here can open a connection to a link-local address: see `only_loopback`."""

import socket

import pytest
from aiohttp import web

from tests.support.sim import ALLOCATED, SESSIONS, context, event
from tsctsf.sbi.client import Client
from tsctsf.sbi.transport import NoAnswer

NAMES = {"af.lab.example": "127.0.0.1", "sly.lab.example": "169.254.7.7"}


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """Names resolve from a table, and a call that the rule lets slip goes nowhere and fails."""
    slipped, request, resolve = [], Client.request, socket.getaddrinfo

    async def guarded(self, method, url, *arguments, addresses=(), **options):
        if not (addresses == ("127.0.0.1",) or url.startswith("http://127.0.0.1:")):
            slipped.append(url)
            raise NoAnswer("kept in by the test", "unreachable")
        return await request(self, method, url, *arguments, addresses=addresses, **options)

    def from_table(host, port, *arguments, **options):
        return resolve(
            NAMES.get(host.removesuffix("."), host),
            port,
            0,
            socket.SOCK_STREAM,
            0,
            socket.AI_NUMERICHOST,
        )

    monkeypatch.setattr(Client, "request", guarded)
    monkeypatch.setattr(socket, "getaddrinfo", from_table)
    yield
    assert slipped == []


async def post(sim, callback):
    return await sim.request("POST", SESSIONS, context(callback))


async def verdicts(sim):
    await sim.advance(0)
    return [each["details"]["reason"] for each in await sim.journal(kind="delivery")]


@pytest.mark.parametrize(
    "host",
    ["169.254.7.7", "[fe80::1]", "[::ffff:169.254.7.7]", "[64:ff9b::a9fe:707]", "2851997447"],
)
async def test_a_link_local_address_is_refused_in_any_spelling(sim, host):
    reply = await post(sim, f"http://{host}")
    assert reply.refusal == (400, "MANDATORY_IE_INCORRECT", "/notifUri")
    assert "is not an allowed callback destination" in reply.body["detail"]


async def test_the_rule_holds_after_dns(sim):
    assert (await post(sim, "http://sly.lab.example")).status == 201
    assert await verdicts(sim) == [
        "sly.lab.example (169.254.7.7) is link-local, and notifications.allow does not name it"
    ]


@pytest.mark.parametrize("host", ["169.254.7.7", "sly.lab.example"])
async def test_the_rule_holds_on_a_redirect(sim, host):
    sim.af.script = [web.Response(status=307, headers={"Location": f"http://{host}/"})]
    await sim.create()
    (reason,) = await verdicts(sim)
    assert "is link-local" in reason


async def test_an_allow_list_admits_its_names_and_networks_only(start_sim, af):
    by_name = await start_sim(notifications={"allow": ["*.lab.example"]})
    assert (await post(by_name, af.url)).status == 400
    assert (await post(by_name, "http://af.other.example")).status == 400
    await post(by_name, af.url.replace("127.0.0.1", "af.lab.example"))
    assert await by_name.events() == [event(ALLOCATED)]
    await post(by_name, "http://sly.lab.example")
    assert "is link-local" in (await verdicts(by_name))[-1]

    by_network = await start_sim(notifications={"allow": ["127.0.0.0/31"]})
    assert (await post(by_network, "http://127.0.0.2")).status == 400
    await by_network.create()
    assert await by_network.events() == [event(ALLOCATED)]


async def test_a_resolver_that_breaks_fails_the_attempt_and_not_the_notifier(sim, monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", None)
    await post(sim, "http://af.lab.example")
    (reason,) = await verdicts(sim)
    assert reason.startswith("the simulator failed: TypeError")


@pytest.mark.parametrize(
    ("allowed", "host"),
    [("*.LAB.example.", "af.lab.example"), ("af.lab.example", "AF.lab.Example.")],
)
async def test_a_name_is_allowed_in_any_case_and_with_a_final_dot(start_sim, af, allowed, host):
    sim = await start_sim(notifications={"allow": [allowed]})
    await post(sim, af.url.replace("http://127.0.0.1", f"http://{host}"))
    assert await sim.events() == [event(ALLOCATED)]
