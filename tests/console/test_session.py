import re

from playwright.async_api import expect

from tests.console.test_cells import BURST
from tests.console.test_console import arrows, go, open_session, press
from tests.support.sim import UE


async def test_the_messages_follow_new_events_until_the_reader_scrolls_back(page, sim):
    location = await sim.established()
    for delay in (50, 1) * 4:
        await sim.set_ue(delayDlMs=delay)
    await open_session(page, sim, location)
    await sim.set_ue(delayDlMs=2)
    await expect(page.get_by_text("delayDlMs 2")).to_be_in_viewport()
    await page.locator(".scroller").evaluate("node => { node.scrollTop = 0 }")
    await expect(page.get_by_role("button", name="Newer messages")).to_be_visible()
    await sim.set_ue(delayDlMs=3)
    await expect(page.get_by_text("delayDlMs 3")).to_be_attached()
    await expect(page.get_by_text("delayDlMs 3")).not_to_be_in_viewport()
    await page.get_by_role("button", name="Newer messages").click()
    await expect(page.get_by_text("delayDlMs 3")).to_be_in_viewport()


async def test_the_plot_has_what_bursts_took_and_the_dip_in_a_cell_that_is_gone(page, start_sim):
    cells = {"hall": {"capacityDl": "100 Mbps"}, "yard": {"capacityDl": "3 Mbps"}}
    sim = await start_sim(cells=cells, network={"cell": "hall"})
    for _ in range(3):
        bursty = await sim.established(tscQosReq=BURST | {"req5Gsdelay": 9})
    await sim.control("PATCH", "/cells/hall", {"delayDlMs": 3})
    await open_session(page, sim, bursty)
    await expect(page.get_by_role("img", name="delay 3 ms, and a burst takes 9 ms")).to_be_visible()
    await expect(page.locator(".burst")).to_have_text(
        [re.compile(f"{words} ms") for words in ("takes 7", "takes 9", "Now: a burst takes 9")]
    )
    await sim.control("PATCH", "/cells/hall", {"preset": "midband", "delayDlMs": None})
    await expect(page.get_by_role("img", name="delay 10.54 ms")).to_contain_text("98% of packets")

    other = "10.45.0.3"
    await sim.set_ue(other, cell="")
    moved = await sim.established(ueIpAddr={"ipv4Addr": other}, altQosReferences=["bronze"])
    for cell in ("yard", ""):
        await sim.set_ue(other, cell=cell)
    await sim.control("DELETE", "/cells/yard")
    await open_session(page, sim, moved)
    await expect(page.get_by_text("cell yard is removed")).to_be_attached()
    line = await page.locator(".series").first.get_attribute("d")
    before, dip, *after = map(float, re.findall(r"V([0-9.]+)", line))
    gold = float(await page.locator(".limit").first.get_attribute("y1"))
    assert (before < gold < dip, set(after)) == (True, {before})


async def test_the_sample_fits_a_poor_cell_and_a_subscription_has_its_ues_controls(page, start_sim):
    sim = await start_sim(
        cells={"shed": {"preset": "midband", "capacityDl": "600 Kbps", "capacityUl": "50 Kbps"}},
        network={"cell": "shed"},
        unknownUes="reject",
        oauth2={"requireToken": True},
    )
    await page.goto(sim.url)
    await press(page, "Create a sample session")
    await expect(page.locator("h1 .badge")).to_have_text("guaranteed")

    await sim.set_ue(gpsi="msisdn-4917000001")
    subscription = {
        "msisdn": "4917000001",
        "monitoringType": "LOSS_OF_CONNECTIVITY",
        "maximumNumberOfReports": 5,
        "notificationDestination": sim.af.url,
        "supportedFeatures": "1",
    }
    token = (await sim.control("POST", "/tokens"))["accessToken"]
    path = "/3gpp-monitoring-event/v1/watcher/subscriptions"
    await sim.request("POST", path, subscription, headers={"Authorization": f"Bearer {token}"})
    await go(page, "Sessions")
    await page.get_by_label("State").select_option("reporting")
    await page.get_by_role("link", name="watcher").click()
    await expect(page.get_by_label("Member")).to_have_text(UE)
    await press(page, "Disconnect")
    await expect(arrows(page, "LOSS_OF_CONNECTIVITY")).to_be_visible()
    await press(page, "Terminate")
    await expect(arrows(page, "cancelInd")).to_be_visible()
