from playwright.async_api import expect

from tests.support import timing as t
from tests.support.sim import UE


async def test_a_ptp_port_follows_the_clock_and_the_cell_that_are_chosen(page, start_sim):
    hostile = "nai-<img src=x onerror=alert(1)>"
    sim = await start_sim(
        cells={"hall": {"tac": "0000A1"}, "yard": {"tac": "0000B2"}},
        ues={UE: {"supi": hostile, "cell": "hall"}},
    )
    time = t.TimeAf(sim)
    under = await time.subscribe(supis=[hostile])
    location = await time.established(t.configuration, under, covReq=t.IN_THE_HALL, **t.LOCKED)
    await page.goto(f"{sim.url}/#/sessions/{location[-36:]}")
    await expect(page.locator(".time .sums")).to_contain_text("the Uu budget is 750 ns")
    await expect(page.get_by_role("button", name=hostile)).to_be_visible()

    messages, side = [await page.locator(each).bounding_box() for each in (".messages", ".time")]
    assert messages["x"] + messages["width"] <= side["x"]

    await page.get_by_label("Clock of the cell").select_option("HOLDOVER")
    await page.get_by_label("Clock of the cell").press("Enter")
    await expect(page.locator(".time .unmet")).to_contain_text("state is HOLDOVER, not LOCKED")
    await expect(page.locator(".arrow.delivery.warn summary")).to_contain_text("1 down")
    assert (await sim.control("GET", "/cells/hall"))["timeSource"] == t.HOLDOVER
    await page.locator("#time-cell").select_option("yard")
    await page.get_by_role("button", name="Move", exact=True).click()
    await expect(page.locator(".time .unmet")).to_contain_text("outside the requested area")
    await expect(page.get_by_role("button", name="Terminate")).to_be_hidden()

    await sim.set_ue(timeSource=t.HOLDOVER)
    await page.get_by_role("button", name="Take off its own clock").click()
    await expect(page.get_by_label("Clock of the cell")).to_have_value("LOCKED")
