import json

from tests.support.sim import SESSIONS


async def next_frame(stream):
    lines = (await stream.content.readuntil(b"\n\n")).decode().strip().split("\n")
    return dict(line.split(": ", 1) for line in lines)


async def test_the_journal_tells_the_story_in_order_and_in_words(sim):
    await sim.established(altQosReferences=["silver"])
    since = (await sim.control("GET", "/journal"))["last"]
    await sim.set_ue(capacityDl="8 Mbps")
    await sim.events()
    assert [(each["kind"], each["summary"]) for each in await sim.journal(since=since)] == [
        ("control", "UE 10.45.0.2: capacityDl 8 Mbps"),
        ("decision", "gold needs 20 Mbps downlink, 8 Mbps is left; silver fits"),
        ("pcf", "notify QOS_NOTIF"),
        ("delivery", f"notify QOS_NOT_GUARANTEED to {sim.af.url}/events/notify delivered: 204"),
    ]


async def test_entries_are_found_by_session_and_by_af_even_when_refused(sim):
    session = (await sim.view(await sim.create()))["id"]
    await sim.post(afId="clumsy", suppFeat=7)
    arrows = [(e["from"], e["to"]) for e in await sim.journal(session=session) if "from" in e]
    assert arrows[:3] == [("AF", "TSCTSF"), ("TSCTSF", "PCF"), ("PCF", "TSCTSF")]
    request, answer = await sim.journal(afId="clumsy")
    assert (request["body"]["suppFeat"], answer["details"]["status"]) == (7, 400)


async def test_the_journal_is_bounded_in_entries_and_bytes(start_sim):
    sim = await start_sim(limits={"journalEntries": 5})
    await sim.established()
    page = await sim.control("GET", "/journal")
    assert [each["seq"] for each in page["items"]] == [*range(page["first"], page["first"] + 5)]
    sim = await start_sim(limits={"journalBytes": 50_000})
    for _ in range(5):
        await sim.established(padding="x" * 20_000)
    assert 0 < len(json.dumps(await sim.journal())) < 50_000


async def test_the_journal_holds_no_tokens(sim):
    body = sim.context(
        evSubsc={"notifUri": f"{sim.af.url}/cb?site=1&access_token=hush1"}, clientSecret='hu"sh2'
    )
    await sim.request("POST", SESSIONS, body, headers={"Authorization": "Bearer hush3"})
    await sim.post(notifUri="http://user:hush4@af/cb")
    assert (await sim.calls())[0].path == "/cb/notify?site=1&access_token=hush1"
    text = json.dumps(await sim.journal())
    assert "site=1&access_token=REDACTED" in text
    assert "hush" not in text
    assert "sh2" not in text


async def test_the_stream_is_live_filtered_and_resumes(sim):
    url = f"{sim.url}/sim/v1/journal/stream?kind=request"
    async with sim.http.get(url) as stream:
        assert stream.content_type == "text/event-stream"
        await next_frame(stream)
        await sim.request("POST", SESSIONS, data=json.dumps(sim.context(afId="first"), indent=2))
        frame = await next_frame(stream)
    assert json.loads(frame["data"])["afId"] == "first"
    await sim.create(afId="second")
    async with sim.http.get(url, headers={"Last-Event-ID": frame["id"]}) as stream:
        await next_frame(stream)
        assert json.loads((await next_frame(stream))["data"])["afId"] == "second"


async def test_a_reader_that_fell_behind_is_told_of_the_gap(start_sim):
    sim = await start_sim(limits={"journalEntries": 2})
    for delay in range(5):
        await sim.set_ue(delayDlMs=delay)
    async with sim.http.get(f"{sim.url}/sim/v1/journal/stream?since=0") as stream:
        await next_frame(stream)
        assert await next_frame(stream) == {"event": "gap", "data": '{"missed":3}'}
        assert (await next_frame(stream))["id"] == "4"
