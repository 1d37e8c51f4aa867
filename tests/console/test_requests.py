import asyncio
import json
import re
import subprocess

from playwright.async_api import expect

from tests.console.test_console import HOSTILE, LONG_INTEGER, go, open_session, press
from tests.support.sim import SESSIONS, UE
from tsctsf.declarations.catalogue import APIS

PAGES = ("sessions", "requests", "network", "traffic", "faults", "findings", "reference")
SEND_EXAMPLES = """async () => {
  const { bodyText, examples } = await import("./console/examples.js");
  const { uri } = await (await fetch("console/sample-af")).json();
  const headers = { "Content-Type": "application/json" };
  let id;
  for (const [, method, path, body] of Object.values(examples(uri)).flat()) {
    if (method === "GET" || path.includes("{id}") && !path.endsWith("configurations")) continue;
    const answer = await fetch(path.replace("{id}", id), { method, headers, body: bodyText(body) });
    id = answer.headers.get("Location")?.split("/").pop();
  }
}"""
SEND_ROUTES = """async () => {
  const { prefilled } = await import("./console/prefill.js");
  const { mediaTypeOf, routes } = await import("./console/routes.js");
  const known = await routes();
  const ends = ({ operationId }) => operationId.endsWith(".delete");
  const ofAfs = known.filter((each) => each.tags[0] !== "Control" && !ends(each));
  const ofControl = known.filter((each) => each.tags[0] === "Control" && each.requestBody);
  const failures = [];
  for (const route of [...ofAfs, ...ofControl]) {
    const { method, path, body } = await prefilled(route);
    if (route.requestBody?.required && ["", "{}"].includes(body)) failures.push(path);
    if (/relays|hosts|wait/.test(path)) continue;
    const headers = { "Content-Type": mediaTypeOf(known, method, path) };
    const answer = await fetch(path, { method, headers, body: body || null });
    // A second create for the same device is a conflict.
    if (!answer.ok && answer.status !== 409) failures.push([method, path, await answer.text()]);
  }
  return failures;
}"""


async def send(page):
    """Returns the status."""
    await press(page, "Send")
    return await page.locator(".answer .status").text_content()


async def test_every_example_works_and_each_api_has_one(page, start_sim):
    sim = await start_sim(qosProfiles=None)
    await page.goto(f"{sim.url}/#/requests")
    await expect(page.get_by_label("Path")).to_have_value(SESSIONS)
    for title in await page.locator("optgroup option").all_text_contents():
        await page.get_by_label("Example").select_option(title)
        assert (await send(page)).startswith("2"), await page.locator(".answer").text_content()
    called = {each["details"]["api"] for each in await sim.journal(kind="request")}
    assert (called, await sim.findings()) == (APIS.keys(), [("http-sink", "/sink")])
    assert [each for each in await sim.journal() if each.get("failed")] == []

    # Each route of the Reference opens with an id and a body that work.
    await sim.control("POST", "/reset")
    await page.evaluate(SEND_EXAMPLES)
    assert await page.evaluate(SEND_ROUTES) == []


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
    await expect(page.get_by_text("/sim/v1/clock/advance")).to_be_visible()
    await page.get_by_label("Find", exact=True).fill("periodicity")
    await expect(page.get_by_text("/sim/v1/clock/advance")).to_have_count(0)
    for text in (re.compile(f"POST {SESSIONS} "), "tscQosReq", "tscaiInputDl"):
        await page.locator("summary", has_text=text).first.click()
    await expect(page.locator("li", has_text=re.compile("^periodicity "))).to_contain_text(
        "microseconds"
    )
    await press(page, "Open in the editor")
    await expect(page.get_by_label("Path")).to_have_value(SESSIONS)

    location = await sim.established()
    await go(page, "Reference")
    for words, route in (
        ("camara extend", "POST /quality-on-demand/v1/sessions/{sessionId}/extend"),
        ("qosStatus", "GET /quality-on-demand/v1/sessions/{sessionId} "),
        ("tscai change", f"PATCH {SESSIONS}/"),
    ):
        await page.get_by_label("Find", exact=True).fill(words)
        await page.locator("summary", has_text=route).click()
    await press(page, "Open in the editor")
    await expect(page.get_by_label("Path")).to_have_value(location.removeprefix(sim.url))
    await expect(page.get_by_label("Body")).to_have_value(re.compile("req5Gsdelay"))
    await expect(page.get_by_text("the latest session of the AF plc")).to_be_visible()


async def test_the_editor_shows_what_became_of_its_own_request_and_of_no_other(page, sim):
    await page.goto(f"{sim.url}/#/requests")
    await expect(page.get_by_label("Path")).to_have_value(SESSIONS)
    answer = page.locator(".answer")

    async def after_another_af(route):
        await sim.create(misspelt=1)
        await route.continue_()

    await page.route(f"**{SESSIONS}", after_another_af)
    assert await send(page) == "201"
    await page.unroute(f"**{SESSIONS}")
    _, own = await sim.items("/sessions")
    await expect(answer.get_by_role("link")).to_have_attribute("href", f"#/sessions/{own['id']}")
    await expect(answer.locator("li")).to_have_count(0)

    await sim.fault("dropConnection", when="after", count=1)
    assert await send(page) == "No answer"
    await expect(answer).to_contain_text("dropped after the change is made")
    assert len(await sim.items("/sessions")) == 3

    await sim.fault("error", status=503, retryAfter=7, count=1)
    assert await send(page) == "503"
    await expect(answer).to_contain_text("Retry-After: 7")

    await sim.fault("latency", delayMs=60_000, count=1)
    await press(page, "Send")
    await sim.journalled("60000", count=2)
    await go(page, "Faults")
    await go(page, "Requests")
    await press(page, "Stop waiting")
    await expect(answer).to_contain_text("No answer")

    await sim.fault("redirect", status=308, count=1)
    assert await send(page) == "308"
    await expect(answer).to_contain_text(f"Location: {sim.url}{SESSIONS}?redirected=true")
    await press(page, "Put its Location in the path")
    assert await send(page) == "201"

    # As behind a proxy with a login, where the browser's repeat cannot be prevented.
    await page.add_init_script(
        "const real = fetch;"
        "fetch = (url, ...rest) => /hang-up/.test(url) ? Promise.reject() : real(url, ...rest);"
    )
    await page.reload()
    await sim.fault("dropConnection", when="after", count=1)
    assert await send(page) == "201"
    await expect(answer).to_contain_text("the browser sent the request again")
    # This ends the request that still waits, which would hold up the simulator's stop.
    await sim.control("POST", "/reset")


async def test_each_token_goes_to_its_api_and_a_draft_outlasts_a_reload(page, start_sim):
    sim = await start_sim(controlToken="sesame", oauth2={"requireToken": True})
    await page.goto(f"{sim.url}/#/requests")
    await page.get_by_label("Control token", exact=True).fill("sesame")
    await page.keyboard.press("Enter")
    example, body = page.get_by_label("Example"), page.get_by_label("Body")
    await example.select_option("Get an access token")
    assert await send(page) == "200"
    await press(page, "Use this token")
    await example.select_option("Ask the NEF for 5QI 82")
    assert await send(page) == "201"

    await example.select_option("Cut a UE's capacity")
    edited = f'{{"upNode": {LONG_INTEGER}}}'
    await body.fill(edited)
    assert await send(page) == "200"
    await example.press("ArrowDown")
    await page.reload()
    await expect(page.locator(".answer pre")).to_contain_text(f'"upNode":{LONG_INTEGER}')
    await example.select_option("Your own")
    await expect(body).to_have_value(edited)
    await go(page, "Network")
    await expect(page.get_by_role("cell", name=f"upNode {LONG_INTEGER}")).to_be_visible()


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
        await press(page, "Next UEs")
        await press(page, addresses[49])
        await expect(page.get_by_role("heading", name=f"UE {addresses[49]}")).to_be_in_viewport()
        await page.get_by_label("UE address").fill("db8")
        await expect(names).to_have_text(addresses[-2:])
        await page.get_by_label("UE address").clear()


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
