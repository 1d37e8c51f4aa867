"""Which web pages may drive the simulator."""

import pytest

from tests.support.northbound import EES, NEF, PARAMETERS
from tests.support.sim import SESSIONS

PAGE = "http://localhost:5173"
OWN_PAGE = {"Sec-Fetch-Site": "same-origin"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://evil.example"},
        {"Origin": "null"},
        {"Origin": PAGE, "Sec-Fetch-Site": "same-site"},
        {"Origin": "http://rebound.example", "Host": "rebound.example"},
        {"Origin": "http://rebound.example", "Host": "rebound.example", **OWN_PAGE},
    ],
)
async def test_a_foreign_page_is_refused_on_every_api(sim, headers):
    location = await sim.create()
    replies = [await api.post(sim, headers=headers) for api in (NEF, EES, PARAMETERS)]
    replies.append(await sim.request("POST", f"{location}/delete", headers=headers))
    replies.append(await sim.request("POST", "/sim/v1/reset", headers=headers))
    assert {reply.refusal for reply in replies} == {(403, "FORBIDDEN", None)}
    assert not any("Access-Control-Allow-Origin" in reply.headers for reply in replies)
    assert len(await sim.items("/sessions")) == 1


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://lab.example", "Host": "LAB.example:443"},
        {"Origin": "https://lab.example"},
        {"Origin": "https://other.example", **OWN_PAGE},
        {"Origin": "https://b:8443", "Host": "b", "X-Forwarded-Proto": "https", **OWN_PAGE},
    ],
)
async def test_the_console_works_through_a_proxy(start_sim, headers):
    sim = await start_sim(apiRoot="https://lab.example/tsctsf")
    assert (await sim.request("POST", SESSIONS, sim.context(), headers=headers)).status == 201
    await sim.control("POST", "/reset", headers=headers)


async def test_an_allowed_origin_gets_cors(start_sim):
    sim = await start_sim(allowedOrigins=["HTTP://Localhost:5173/"])
    asks = {"Access-Control-Request-Method": "PATCH", "Access-Control-Request-Headers": "x-id"}
    preflight = await sim.http.options(sim.url + SESSIONS, headers={"Origin": PAGE, **asks})
    assert (preflight.status, preflight.headers["Access-Control-Allow-Headers"]) == (204, "x-id")
    assert "PATCH" in preflight.headers["Access-Control-Allow-Methods"]
    for body, status in ((sim.context(), 201), ({}, 400)):
        reply = await sim.request("POST", SESSIONS, body, headers={"Origin": PAGE})
        assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (status, PAGE)
        assert "Location" in reply.headers["Access-Control-Expose-Headers"]
    async with sim.http.get(f"{sim.url}/sim/v1/journal/stream", headers={"Origin": PAGE}) as stream:
        assert stream.headers["Access-Control-Allow-Origin"] == PAGE
    other = await sim.request("OPTIONS", SESSIONS, headers={"Origin": "http://localhost", **asks})
    assert "Access-Control-Allow-Origin" not in other.headers
