from playwright.async_api import expect

from tests.console.test_cells import BURST
from tests.console.test_console import go, press
from tests.support.sim import UE

LONG_NAME = "a-very-long-name-" * 6
IPV6 = "2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff"
# The elements that scroll sideways, and the cells of tables that are squeezed to a few letters.
BROKEN = """() => [
  ...[document.documentElement, ...document.querySelectorAll(".card")]
    .filter((each) => each.scrollWidth > each.clientWidth),
  ...[...document.querySelectorAll("td")]
    .filter((each) => each.checkVisibility() && each.innerText.length > 9 && each.offsetWidth < 70),
].map((each) => each.innerText.slice(0, 60))"""


async def test_a_handover_takes_a_confirmation_and_shows_the_session_that_it_ends(page, start_sim):
    cells = {"a": {}, "b": {}, "c": {"capacityDl": "3 Mbps"}}
    sim = await start_sim(cells=cells, network={"cell": "a"})
    await sim.established()
    await page.goto(f"{sim.url}/#/network")
    await page.get_by_label("UE address").fill(UE)
    await page.keyboard.press("Enter")
    await expect(page.get_by_text("Nothing is set for this UE")).to_be_visible()
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        await page.get_by_label("Cell", exact=True).press(key)
    decisions = page.locator(".decisions")
    await expect(decisions).to_contain_text("cell c can meet no profile")
    await expect(decisions).to_contain_text("Its AF has been asked to delete it")
    await expect(decisions).to_be_in_viewport()
    assert await sim.summaries("control") == [f"UE {UE}: cell c"]

    await press(page, "Take off cell")
    await expect(page.get_by_label("Cell", exact=True)).to_have_value("a")
    await sim.control("PUT", "/overlays/mine", {"ues": [UE], "conditions": {"delayDlMs": 7}})
    await expect(page.get_by_label("Delay down", exact=True)).to_have_value("7 ms")
    warnings = []
    page.on("dialog", lambda dialog: warnings.append(dialog.message) or dialog.dismiss())
    await press(page, "Reset the simulator")
    assert "Cells, UEs, QoS profiles, relays" in warnings[0]
    await go(page, "Sessions")
    await expect(page.locator("tbody")).to_contain_text("ended with ALL_SDF_DEACTIVATION")


async def test_a_new_cell_replaces_none_and_is_the_one_that_is_edited(page, start_sim):
    sim = await start_sim(cells={f"c{number:03}": {} for number in range(110)})
    await page.goto(f"{sim.url}/#/network")
    await page.get_by_label("Preset of the new cell").select_option("urllc")
    await page.get_by_label("Cell name").fill("c109")
    await press(page, "Add a cell")
    await expect(page.locator(".notice")).to_contain_text("There is a cell c109 already")
    await page.get_by_label("Cell name").fill("yard")
    await press(page, "Add a cell")
    await expect(page.get_by_role("heading", name="Cell yard")).to_be_visible()
    for label, text in (("Latitude", "50.78"), ("Longitude", "6.08"), ("Capacity up", "8")):
        await page.get_by_label(label, exact=True).fill(text)
        await page.keyboard.press("Enter")
    await press(page, "Take off preset")
    await expect(page.locator(".cell.applies")).to_contain_text("0 sessions · at 50.78, 6.08")
    own = {"latitude": 50.78, "longitude": 6.08, "capacityUl": "8 Mbps"}
    changed = {each["name"]: each["own"] for each in await sim.items("/cells") if each["own"]}
    assert changed == {"yard": own}
    await page.get_by_label("Find a cell").fill("109")
    await expect(page.locator(".cell .plain")).to_have_text(["c109"])


async def test_long_names_and_ipv6_addresses_break_no_table(page, start_sim):
    cell = LONG_NAME[:60]
    own = {"cell": cell, "gpsi": f"extid-{LONG_NAME}@example.com"}
    sim = await start_sim(cells={cell: {}}, ues={IPV6: own})
    address = {"ipv4Addr": None, "ipv6Addr": IPV6}
    await sim.established(afId=LONG_NAME, tscQosReq=BURST, ueIpAddr=address, **{LONG_NAME: 1})
    await sim.fault("notificationUnknownAttribute", afId=LONG_NAME, ue=IPV6)
    await sim.control("PUT", f"/relays/{cell}", {"ue": IPV6, "to": "127.0.0.1:9"})
    (session,) = await sim.items("/sessions")
    for name in (
        f"sessions/{session['id']}",
        "sessions",
        "network",
        "traffic",
        "faults",
        "findings",
    ):
        await page.goto(f"{sim.url}/#/{name}")
        await expect(page.locator("main:not(.unread)")).to_contain_text(cell)
        for width in (1280, 700, 360):
            await page.set_viewport_size({"width": width, "height": 800})
            assert await page.evaluate(BROKEN) == [], (name, width)
