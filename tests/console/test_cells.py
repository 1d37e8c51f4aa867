import asyncio

from playwright.async_api import expect

from tests.console.test_console import go, press
from tests.support.sim import NOT_GUARANTEED, UE, event

BURST = {"maxTscBurstSize": 25_000, "req5Gsdelay": 7, "tscaiInputDl": {"periodicity": 10_000}}
CELLS = {"hall": {"capacityDl": "100 Mbps"}, "yard": {"capacityDl": "10 Mbps"}}


async def test_cells_and_budgets_are_shown_and_fit_a_phone(page, start_sim):
    sim = await start_sim(cells=CELLS, network={"cell": "hall"}, ues={UE: {}})
    await sim.established(altQosReferences=["silver"])
    for number in (3, 4):
        last = await sim.established(tscQosReq=BURST, ueIpAddr={"ipv4Addr": f"10.45.0.{number}"})
    await page.set_viewport_size({"width": 360, "height": 740})

    async def fits():
        return await page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    await page.goto(f"{sim.url}/#/sessions/{last.rpartition('/')[2]}")
    await expect(page.locator(".budget p").first).to_have_text(
        "1 residence time + 1 network + 3 waiting + 2 air time + 0 slack = 7 ms"
    )
    assert await fits()

    await page.goto(f"{sim.url}/#/network")
    await expect(page.get_by_role("img", name="60% of 100 Mbps").locator("span")).to_have_count(3)
    await page.get_by_role("button", name=UE).click()
    await expect(page.get_by_role("heading", name=f"UE {UE}")).to_be_visible()
    await page.get_by_label("Cell", exact=True).select_option("yard")
    await page.get_by_role("button", name="Move", exact=True).click()
    await expect(page.get_by_role("img", name="50% of 10 Mbps")).to_be_visible()
    assert await sim.events() == [event(NOT_GUARANTEED, "silver")]
    assert await fits()


async def test_a_cell_shows_its_bursts_and_plots_how_many_more_fit(page, start_sim):
    cells = {"lab": {"preset": "urllc"}, **CELLS}
    sim = await start_sim(cells=cells, network={"cell": "hall"}, limits={"burstyFlows": 80})
    for _ in range(2):
        await sim.established(tscQosReq=BURST)
    await page.goto(f"{sim.url}/#/network")
    second = "Arrives at 0 ms, waits 2 ms, 2 ms on the air, due within 5 ms"
    await expect(page.locator(".lane .air").last).to_have_attribute("title", second)
    await page.get_by_label("In cell").select_option("lab")

    # The second plan is held back, and a field is edited meanwhile.
    asked = asyncio.Queue()
    await page.route("**/plan", asked.put)
    await press(page, "Plan")
    await (await asked.get()).continue_()
    await asked.get()
    await expect(page.get_by_text("Planning for 3 ms, 2 of 11.")).to_be_visible()
    async with page.expect_event("requestfailed"):
        await page.get_by_label("Period").fill("4000")
    await expect(page.locator(".fits button")).to_have_count(0)
    await page.unroute("**/plan")

    await press(page, "Plan")
    await press(page, "at least 80 fit within 50 ms")
    offers = page.locator(".offers")
    await expect(offers).to_contain_text("The limit is the simulator's (limits.burstyFlows)")
    await press(page, "73 fit within 5 ms")
    await expect(offers).to_contain_text("Within 5 ms, 73 fit. One more: ")
    await expect(offers).to_contain_text("would make 74 fit:req5Gsdelay: 6 milliseconds")
    await page.get_by_label("UEs wanted").fill("81")
    await page.keyboard.press("Enter")
    await expect(offers).to_contain_text("Not tried: req5Gsdelay")

    await go(page, "Faults")
    await sim.control("PATCH", "/cells/lab", {"capacityDl": "50 Mbps"})
    await go(page, "Network")
    await expect(page.get_by_text("The cell has changed since")).to_be_visible()
    await page.get_by_label("In cell").select_option("yard")
    await expect(page.locator(".fits button")).to_have_count(0)
