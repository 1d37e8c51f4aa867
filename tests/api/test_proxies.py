"""Behind a proxy, every link that the simulator gives out leads back to it."""

import pytest

from tests.support.northbound import NEF
from tests.support.sim import SESSIONS


async def test_with_a_path_in_the_api_root_both_forms_are_served(start_sim):
    sim = await start_sim(apiRoot="http://lab.example:7777/lab")
    for prefix in ("/lab", ""):
        created = await sim.request("POST", prefix + SESSIONS, sim.context())
        path = created.location.removeprefix("http://lab.example:7777")
        assert path.startswith(f"/lab{SESSIONS}/")
        assert (await sim.request("GET", path)).body == created.body

    page = (await sim.request("GET", "/lab/sim/v1/sessions?limit=1")).body
    assert page["next"].startswith("/lab/sim/v1/sessions?")
    assert len((await sim.request("GET", page["next"])).body["items"]) == 1
    fault = await sim.control("POST", "/faults", {"type": "redirect", "count": 1}, status=201)
    assert fault.location.startswith(f"{sim.url}/lab/sim/v1/faults/")
    moved = await sim.request("GET", path)
    assert moved.location == f"http://lab.example:7777{path}?redirected=true"
    assert (await sim.request("GET", "/lab/openapi.json")).body["servers"] == [{"url": "/lab"}]
    async with sim.http.get(f"{sim.url}/lab") as console:
        assert (console.url.path, console.content_type) == ("/lab/", "text/html")


async def test_a_prefix_that_is_one_of_its_own_paths_hides_nothing(start_sim):
    sim = await start_sim(apiRoot="http://lab.example/sim")
    for path in ("/sim/v1/clock", "/sim/sim/v1/clock"):
        assert (await sim.request("GET", path)).status == 200


@pytest.mark.parametrize(
    ("headers", "root"),
    [
        ({"Host": "a.example", "X-Forwarded-Proto": "https"}, "https://a.example"),
        ({"Host": "a", "X-Forwarded-Proto": "HTTPS, http", "X-Forwarded-Port": "443"}, "https://a"),
        ({"Host": "a", "X-Forwarded-Port": "8080"}, "http://a:8080"),
        ({"X-Forwarded-Host": "b:81, c", "X-Forwarded-Prefix": "/x/y/"}, "http://b:81/x/y"),
        ({"Forwarded": 'for=1.2.3.4;Proto=https;host="b:8443", host=c'}, "https://b:8443"),
        ({"Host": "a", "X-Forwarded-Proto": "ftp", "X-Forwarded-Prefix": "//evil"}, "http://a"),
    ],
)
async def test_links_name_what_the_client_called(sim, headers, root):
    socket = {"websockNotifConfig": {"requestWebsocketUri": True}}
    created = await NEF.post(sim, headers=headers, **socket)
    assert created.location == created.body["self"]
    assert created.location.startswith(root + NEF.collection())
    uri = created.body["websockNotifConfig"]["websocketUri"]
    assert uri.startswith(f"ws{root.removeprefix('http')}/websocket/")


async def test_the_journal_stream_asks_not_to_be_buffered(sim):
    async with sim.http.get(f"{sim.url}/sim/v1/journal/stream") as stream:
        assert stream.headers["X-Accel-Buffering"] == "no"
