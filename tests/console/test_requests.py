import asyncio
import json
import re
import subprocess

from playwright.async_api import expect

from tests.console.test_console import HOSTILE, open_session, press
from tests.support.sim import SESSIONS, UE
from tsctsf.declarations.catalogue import APIS

PAGES = ("sessions", "requests", "network", "traffic", "faults", "findings", "reference")


async def send(page):
    """Returns the status."""
    await press(page, "Send")
    return await page.locator(".answer p .badge").text_content()


async def test_every_example_works_and_each_api_has_one(page, start_sim):
    sim = await start_sim(qosProfiles=None)
    await page.goto(f"{sim.url}/#/requests")
    await expect(page.get_by_label("Path")).to_have_value(SESSIONS)
    for title in await page.locator("optgroup option").all_text_contents():
        await page.get_by_label("Example").select_option(title)
        assert (await send(page)).startswith("2"), await page.locator(".answer").text_content()
    called = {each["details"]["api"] for each in await sim.journal(kind="request")}
    # The token endpoint takes a form, and the editor sends JSON.
    assert (called, await sim.findings()) == (APIS.keys() - {"oauth2"}, [("http-sink", "/sink")])
    assert [each for each in await sim.journal() if each.get("failed")] == []


async def test_the_editor_shows_findings_units_and_a_curl_line_that_does_the_same(page, start_sim):
    sim = await start_sim()
    await page.goto(f"{sim.url}/#/requests")
    await page.get_by_label("Example").select_option("Change the delay")
    await press(page, "Send")
    await expect(page.get_by_role("alert")).to_contain_text("Fill in {id}")
    await page.get_by_label("Example").select_option("Ask for a burst every 4 ms")
    await expect(page.get_by_text("periodicity is in microseconds")).to_be_visible()
    af_id = f"it's $(exit) `exit` {HOSTILE}"
    body = json.loads(await page.get_by_label("Body").input_value())
    await page.get_by_label("Body").fill(json.dumps(body | {"afId": af_id, "suppFeat": "0"}))
    assert await send(page) == "201"
    await expect(page.locator(".answer li").first).to_contain_text('suppFeat: "100"')

    line = await page.locator("pre", has_text="curl -i").text_content()
    await asyncio.to_thread(subprocess.run, ["sh", "-c", line], capture_output=True, check=True)
    first, second = await sim.items("/sessions")
    assert (first["afId"], first["context"]) == (af_id, second["context"])
    await page.get_by_role("link", name="Follow this session").click()
    await expect(page.get_by_role("heading", level=1)).to_contain_text(af_id)

    await page.go_back()
    await page.get_by_label("Body").fill("{")
    assert await send(page) == "400"
    await page.get_by_label("Path").fill("//elsewhere.invalid/x")
    assert await send(page) == "404"


async def test_the_reference_finds_an_attribute_and_leads_to_the_editor(page, sim):
    await page.goto(f"{sim.url}/#/reference")
    await expect(page.get_by_text("/sim/v1/events/wait")).to_be_visible()
    await page.get_by_label("Find", exact=True).fill("periodicity")
    await expect(page.get_by_text("/sim/v1/events/wait")).to_have_count(0)
    for text in (re.compile(f"POST {SESSIONS} "), "tscQosReq", "tscaiInputDl"):
        await page.locator("summary", has_text=text).first.click()
    await expect(page.locator("li", has_text=re.compile("^periodicity "))).to_contain_text(
        "microseconds"
    )
    await press(page, "Open in the editor")
    await expect(page.get_by_label("Path")).to_have_value(SESSIONS)


async def test_many_ues_are_listed_by_number_and_their_editor_stays_in_view(page, start_sim):
    addresses = [
        *(f"10.45.{n >> 8}.{n & 255}" for n in range(2, 300)),
        "2001:db8::a",
        "2001:db8::10",
    ]
    sim = await start_sim(ues={each: {} for each in addresses})
    await sim.established()
    for width in (1280, 360):
        await page.set_viewport_size({"width": width, "height": 640})
        for name in PAGES:
            await page.goto(f"{sim.url}/#/{name}")
            await expect(page.locator("main .card:visible").first).to_be_visible()
            assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
        await page.goto(f"{sim.url}/#/network")
        names = page.locator("td .plain", has_text=re.compile("^[0-9]"))
        await expect(names).to_have_text(addresses[:25])
        await press(page, "Next")
        await press(page, addresses[49])
        await expect(page.get_by_role("heading", name=f"UE {addresses[49]}")).to_be_in_viewport()
        await page.get_by_label("UE address").fill("db8")
        await expect(names).to_have_text(addresses[-2:])


async def test_a_diagram_has_only_the_cells_that_its_session_has_been_in(page, start_sim):
    cells = {name: {} for name in ("usual", "hall", "yard", "far")}
    sim = await start_sim(cells=cells, network={"cell": "usual"}, ues={UE: {"cell": "hall"}})
    location = await sim.established()
    for name in cells:
        await sim.control("PATCH", f"/cells/{name}", {"busyUes": 1})
    await sim.set_ue(cell="yard")
    await open_session(page, sim, location)
    notes = page.locator(".note p", has_text="busyUes")
    await expect(notes).to_have_text(["cell hall: busyUes 1", "cell yard: busyUes 1"])
