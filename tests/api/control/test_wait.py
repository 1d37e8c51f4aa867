import asyncio
from pathlib import Path

import pytest

from tests.support import camara
from tests.support.hosts import eventually
from tests.support.northbound import NEF
from tests.support.process import Served, run
from tests.support.sim import ALLOCATED, GUARANTEED, NOT_GUARANTEED, UE, event
from tsctsf.api.control import events
from tsctsf.base.errors import UserError
from tsctsf.cli.url_file import UrlFile

OTHER = "2001:db8::3"


async def wait(sim, **query):
    return await sim.request("POST", "/sim/v1/events/wait", query)


async def waiting(sim, monkeypatch, **query):
    """Returns the task of a wait that the simulator has begun."""
    begun, original = asyncio.Event(), events._Wait.more_entries

    async def more_entries(self, seconds):
        begun.set()
        await original(self, seconds)

    monkeypatch.setattr(events._Wait, "more_entries", more_entries)
    task = asyncio.create_task(wait(sim, timeout=60, **query))
    await asyncio.wait_for(begun.wait(), 30)
    return task


async def test_it_gives_the_oldest_match_after_since(sim, monkeypatch):
    location = await sim.create(altQosReferences=["silver"])
    await sim.create(ueIpAddr={"ipv4Addr": None, "ipv6Addr": OTHER}, flowInfo=None, appId="a")
    task = await waiting(sim, monkeypatch, event=NOT_GUARANTEED, ue=UE)
    await sim.set_ue(OTHER, capacityDl="1 bps")
    await sim.set_ue(capacityDl="8 Mbps")
    first = (await task).body
    expected = {"ue": UE, "session": location[-36:], "event": event(NOT_GUARANTEED, "silver")}
    assert first == {"seq": first["seq"], **expected}
    await sim.set_ue(capacityDl="1 Mbps")
    assert (await wait(sim, event=NOT_GUARANTEED, session=location)).body == first
    second = await wait(sim, session=location, since=first["seq"])
    assert second.body["event"] == event(NOT_GUARANTEED)
    assert (await wait(sim, ue="2001:DB8:0::3")).body["event"] == event(ALLOCATED)


async def test_a_time_out_says_what_came_instead(sim):
    await sim.established()
    seq = (await wait(sim, event=ALLOCATED)).body["seq"]
    sim.af.usual = 503
    await sim.set_ue(capacityDl="1 bps")
    await sim.advance(0)
    for query, words in [
        ({"event": GUARANTEED}, f"Instead: {ALLOCATED} (seq {seq}, UE {UE})"),
        ({"event": ALLOCATED, "ue": OTHER}, f"Instead: {ALLOCATED} (seq {seq}, UE {UE})"),
        ({"event": ALLOCATED, "since": seq}, f"One came at seq {seq}"),
        ({"event": NOT_GUARANTEED}, "failed: 503"),
        ({"event": NOT_GUARANTEED}, "The clock is manual"),
        ({"ue": "10.45.0.222"}, "Instead: nothing. The journal has nothing about UE 10.45.0.222"),
        ({"since": 10**6}, "The journal ends at"),
    ]:
        reply = await wait(sim, timeout=0.01, **query)
        assert (reply.status, words in reply.body["detail"]) == (404, True), reply.body


async def test_it_says_when_the_journal_has_dropped_what_it_should_search(start_sim):
    sim = await start_sim(limits={"journalEntries": 5})
    await sim.established()
    for delay in range(5):
        await sim.set_ue(delayDlMs=delay)
    assert "were dropped" in (await wait(sim, event=ALLOCATED, timeout=0)).body["detail"]
    await sim.control("POST", "/reset")
    assert "were dropped" not in (await wait(sim, event=ALLOCATED, timeout=0)).body["detail"]


async def test_it_covers_terminations_and_every_api_even_after_a_delete(sim):
    tsc = await sim.create()
    body = NEF.usual | {"notificationDestination": sim.af.url}
    nef = (await sim.request("POST", NEF.collection(), body)).location
    qod = (await sim.request("POST", camara.SESSIONS, camara.session(sink=sim.af.url))).location
    await sim.set_ue(connected=False)
    await sim.advance(0)
    await sim.delete(tsc)
    for name in ("TERMINATION", "PDU_SESSION_TERMINATION"):
        found = (await wait(sim, event=name, session=tsc)).body["event"]
        assert found == {"termCause": "PDU_SESSION_TERMINATION", "resUri": tsc}
    found = (await wait(sim, event="TERMINATION", session=nef)).body["event"]
    assert found["event"] == "SESSION_TERMINATION"
    found = (await wait(sim, event="UNAVAILABLE", session=qod)).body["event"]
    assert found["statusInfo"] == "NETWORK_TERMINATED"


async def test_camaras_status_info_tells_one_end_from_another(sim):
    await sim.request("POST", camara.SESSIONS, camara.session(sink=sim.af.url, duration=60))
    await sim.advance(60)
    assert (await wait(sim, event="DURATION_EXPIRED")).body["event"]["event"] == "UNAVAILABLE"
    assert (await wait(sim, event="NETWORK_TERMINATED", timeout=0)).status == 404


async def test_a_time_out_names_a_fault_that_struck_and_a_missing_sink(sim):
    await sim.control("POST", "/faults", {"type": "notificationLoss"}, status=201)
    lost = await sim.create()
    deaf = (await sim.request("POST", camara.SESSIONS, camara.session(sink=None))).location
    await sim.advance(0)
    for session, expected in ((lost, (True, False)), (deaf, (False, True))):
        detail = (await wait(sim, session=session, timeout=0)).body["detail"]
        assert ("Last fault" in detail, "no sink" in detail) == expected, detail


async def test_a_wait_needs_no_body(sim):
    await sim.create()
    assert (await sim.request("POST", "/sim/v1/events/wait")).body["event"] == event(ALLOCATED)


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"event": "QOS_GUARANTED"}, 400, "QOS_GUARANTEED"),
        ({"timeout": 301}, 400, "timeout"),
        ({"sinse": 3}, 400, "since"),
        ({"session": ""}, 400, "an id or a Location"),
        ({"session": "none"}, 404, "there is no session"),
    ],
)
async def test_bad_input_is_refused_at_once(sim, query, status, words):
    reply = await wait(sim, **{"timeout": 200} | query)
    assert (reply.status, words in reply.body["detail"]) == (status, True)


async def test_waits_are_bounded_and_end_at_a_reset_or_when_the_caller_goes(sim, monkeypatch):
    monkeypatch.setattr(events, "MOST_WAITS", 2)
    kept, abandoned = await waiting(sim, monkeypatch), await waiting(sim, monkeypatch)
    assert (await wait(sim)).status == 429
    abandoned.cancel()

    async def try_again():
        await sim.set_ue(delayDlMs=2)
        return await wait(sim, timeout=0)

    await eventually(try_again, lambda reply: reply.status == 404)
    await sim.control("POST", "/reset?afId=another")
    assert not kept.done()
    await sim.control("POST", "/reset")
    assert (await kept).body["cause"] == "SIMULATOR_RESET"


async def test_a_wait_outlasts_the_idle_limit_and_ends_at_a_stop(start_sim, monkeypatch):
    sim = await start_sim(limits={"idleSeconds": 0.05, "stallSeconds": 0.05})
    assert (await wait(sim, timeout=0.3)).status == 404
    task = await waiting(sim, monkeypatch)
    app, sim.app = sim.app, None
    await app.__aexit__()
    assert (await task).body["cause"] == "SIMULATOR_STOPPING"
    await sim.http.close()


async def test_the_url_file_exists_just_while_the_simulator_is_ready(tmp_path):
    (file := tmp_path / "url").write_text("http://127.0.0.1:1")

    async def content():
        return file.exists() and file.read_text()

    async with Served("--db", ":memory:", "--url-file", file) as served:
        assert await eventually(content) == served.url
        served.process.terminate()
        await served.ended()
    assert [*tmp_path.iterdir()] == []


@pytest.mark.parametrize(
    ("name", "words"), [("no/url", "No such file"), (".", "cannot be"), ("tsctsf.db", "overwrite")]
)
def test_a_url_file_that_cannot_be_written_stops_the_start(tmp_path, name, words):
    result = run("serve", "--port", "0", "--url-file", name, cwd=tmp_path)
    assert (result.returncode, words in result.stderr, [*tmp_path.iterdir()]) == (2, True, [])


@pytest.mark.parametrize("content", ["notes", "http://a\nhttp://b", "http://" + "a" * 5000])
def test_a_file_that_holds_more_than_a_url_is_kept(tmp_path, content):
    (file := tmp_path / "notes").write_text(content)
    with pytest.raises(UserError, match="would overwrite"):
        UrlFile(file)
    assert file.read_text() == content


def test_standard_output_gets_the_url_when_it_is_redirected_to_a_file(capfd):
    with UrlFile(Path("/dev/stdout")).holding("http://127.0.0.1:1"):
        assert capfd.readouterr().out == "http://127.0.0.1:1"


def test_a_server_removes_only_its_own_url_even_when_it_fails(tmp_path):
    (file := tmp_path / "url").touch()
    with UrlFile(file).holding("http://127.0.0.1:1"):
        file.write_text("http://127.0.0.1:2")
    assert file.read_text() == "http://127.0.0.1:2"
    with pytest.raises(RuntimeError), UrlFile(file).holding("http://127.0.0.1:3"):
        raise RuntimeError
    assert not file.exists()
