from playwright.async_api import expect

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
    await expect(page.get_by_role("img", name="50% of 10 Mbps")).to_be_visible()
    assert await sim.events() == [event(NOT_GUARANTEED, "silver")]
    assert await fits()


async def test_a_cell_shows_its_bursts_and_plots_how_many_more_fit(page, start_sim):
    sim = await start_sim(cells={"lab": {"preset": "urllc"}, **CELLS}, network={"cell": "hall"})
    for _ in range(2):
        await sim.established(tscQosReq=BURST)
    await page.goto(f"{sim.url}/#/network")
    second = "Arrives at 0 ms, waits 2 ms, 2 ms on the air, due within 5 ms"
    await expect(page.locator(".lane .air").last).to_have_attribute("title", second)
    await page.get_by_label("In cell").select_option("lab")
    await page.get_by_role("button", name="Plan", exact=True).click()
    await page.get_by_role("button", name="73 fit within 5 ms").click()
    await expect(page.get_by_text("Within 5 ms, 73 fit. One more: ")).to_be_visible()
