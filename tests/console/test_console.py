import asyncio
import re
import subprocess

import aiohttp
from playwright.async_api import expect

from tests.support.northbound import NEF, PARAMETERS
from tests.support.scenarios import OPENING, play, write
from tests.support.sim import GUARANTEED, NOT_GUARANTEED, SESSIONS, UE, event
from tsctsf.scenario.reports.html import html_page

HOSTILE = "<img src=x onerror=alert(1)></p><script>alert(2)</script>"
LONG_INTEGER = 2**53 + 1


async def open_session(page, sim, location):
    await page.goto(f"{sim.url}/#/sessions/{location.rpartition('/')[2]}")
    await expect(page.locator(".arrow").first).to_be_attached()


def arrows(page, text):
    return page.locator(".arrow.delivery summary", has_text=text)


async def press(page, name):
    await page.get_by_role("button", name=name, exact=True).click()


async def click_twice(page, name, effect):
    """A double click whose second half comes when the first has had its effect."""
    await press(page, name)
    await expect(effect).to_be_visible()
    await page.mouse.down(click_count=2)
    await page.mouse.up(click_count=2)


async def go(page, name):
    await page.locator("nav").get_by_role("link", name=name).click()


async def test_lowering_the_capacity_by_keyboard_draws_the_arrow_and_calls_the_af(page, sim):
    await sim.established(altQosReferences=["silver"])
    await page.goto(sim.url)
    await page.get_by_role("link", name="plc").press("Enter")
    await expect(page.get_by_label("Capacity down", exact=True)).to_have_value("1 Gbps")
    for _ in range(20):
        await page.keyboard.press("Tab")
        if await page.evaluate("document.activeElement.id") == "capacityDl":
            break
    await page.keyboard.type("8\n")

    arrow = arrows(page, "QOS_NOT_GUARANTEED · silver")
    await arrow.press("Enter")
    await expect(page.locator("details[open] pre")).to_contain_text('"appliedQosRef": "silver"')
    assert await sim.events() == [event(NOT_GUARANTEED, "silver")]
    await expect(page.locator("tr.applies")).to_contain_text("silver")
    await expect(page.locator(".unmet")).to_have_text("needs 20 Mbps downlink, 8 Mbps is left")
    await expect(page.get_by_role("img", name="Capacity is 8 Mbps")).to_be_visible()
    await expect(page.locator(".mark.warn")).to_have_count(1)
    line = await page.locator(".series").first.get_attribute("d")
    before, after = map(float, re.findall(r"V([0-9.]+)", line))
    gold, silver = [
        float(await e.get_attribute("y1")) for e in (await page.locator(".limit").all())[:2]
    ]
    assert before < gold < after < silver

    await page.get_by_label("Capacity down slider").press("End")
    await expect(arrows(page, GUARANTEED)).to_have_count(1)
    await expect(page.locator("details[open]")).to_have_count(1)


async def test_the_empty_page_offers_a_curl_line_and_a_sample(page, sim):
    await page.goto(sim.url)
    await expect(page.get_by_text("No sessions yet")).to_be_visible()
    line = await page.locator(".welcome pre").inner_text()
    await press(page, "Create a sample session")
    await expect(arrows(page, "SUCCESSFUL_RESOURCES_ALLOCATION")).to_be_visible()
    await expect(page.locator(".sums li").first).to_have_text(
        "10 ms requested - 1 ms residence time = 9 ms, so the PDB is 9 ms"
    )
    await press(page, "Disconnect")
    page.on("dialog", lambda dialog: dialog.accept())
    await page.get_by_role("button", name="Remove the session").press("Enter")
    await expect(page.locator("main")).to_be_focused()
    await page.locator("nav").get_by_role("link", name="Sessions").click()
    await press(page, "Create a sample session")
    await expect(page.get_by_role("heading", name="UE 10.45.0.3")).to_be_visible()
    await page.get_by_role("link", name="Network").click()
    await press(page, "Reset the simulator")
    await expect(page.locator("tbody tr")).to_have_count(1)

    line = line.replace("http://127.0.0.1:9000", sim.af.url)
    await asyncio.to_thread(subprocess.run, line, shell=True, check=True, capture_output=True)
    assert (len(await sim.events()), await sim.findings()) == (1, [])


async def test_the_controls_move_the_network_the_faults_and_the_clock(page, sim):
    first, second = (
        await sim.established(),
        await sim.established(ueIpAddr={"ipv4Addr": "10.0.0.9"}),
    )
    await open_session(page, sim, first)
    await page.get_by_label("Delay up", exact=True).fill("fast")
    await page.keyboard.press("Enter")
    await expect(page.locator(".notice")).to_contain_text("/delayUlMs must be a number")
    sim.af.script = [503]
    await page.get_by_label("Error rate slider").press("End")
    await expect(page.locator(".arrow.failed")).to_contain_text("QOS_NOT_GUARANTEED failed: 503")
    await press(page, "+1 s")
    await expect(page.locator(".arrow.delivery.warn")).to_have_count(1)
    await press(page, "Disconnect")
    await expect(arrows(page, "terminate PDU_SESSION_TERMINATION")).to_be_visible()
    page.on("dialog", lambda dialog: dialog.accept())
    await press(page, "Remove the session")
    await expect(page.get_by_role("heading", level=1)).to_contain_text("deleted")

    await open_session(page, sim, second)
    await page.get_by_label("Termination cause").select_option("PS_TO_CS_HO")
    await click_twice(page, "Terminate", page.get_by_role("button", name="Remove the session"))
    await expect(arrows(page, "terminate PS_TO_CS_HO")).to_be_visible()
    await expect(page.locator(".heading .error")).to_contain_text("with PS_TO_CS_HO. Its AF has")
    assert (await sim.view(second))["state"] == "terminating"

    await page.get_by_role("link", name="Network").click()
    await press(page, UE)
    await press(page, "Connect")
    await expect(page.get_by_role("cell", name="connected true")).to_be_visible()

    await page.get_by_role("link", name="Faults").click()
    await page.get_by_role("spinbutton", name="status").fill("429")
    await page.get_by_label("seed").fill(str(LONG_INTEGER))
    await page.get_by_label("type").select_option("latency")
    await page.get_by_label("type").select_option("error")
    await click_twice(page, "Add the fault", page.get_by_text(f"seed {LONG_INTEGER}"))
    await expect(page.locator("#fault-count")).to_have_text("1")
    assert (await sim.post()).status == 429
    assert [each["seed"] for each in await sim.items("/faults")] == [LONG_INTEGER]
    await press(page, "Remove")
    await expect(page.get_by_text("No fault is armed")).to_be_visible()
    assert (await sim.post()).status == 201


async def test_each_member_of_a_group_can_be_watched_and_brought_back(page, start_sim):
    other, group = "10.45.0.3", "extgroupid-line@example.com"
    sim = await start_sim(ues={ue: {"groups": [group]} for ue in (UE, other)})
    await open_session(page, sim, await sim.established(ueIpAddr=None, externalGroupId=group))
    await sim.set_ue(other, capacityDl="1 Mbps")
    await expect(arrows(page, f"{other}: {NOT_GUARANTEED}")).to_be_visible()
    await page.get_by_label("Member").select_option(label=f"{other}, not guaranteed")
    await expect(page.locator(".unmet")).to_have_text("needs 20 Mbps downlink, 1 Mbps is left")
    await page.get_by_label("Capacity down slider").press("End")
    await press(page, "Disconnect")
    await expect(page.get_by_label("Member")).to_contain_text(f"{other}, detached")
    await press(page, "Connect")
    await expect(page.get_by_label("Member")).to_contain_text(f"{other}, guaranteed")
    assert len(await sim.items("/sessions", search=other)) == 1


async def test_the_table_is_live_filtered_and_paged(page, sim):
    await page.goto(sim.url)
    body = sim.context(evSubsc=None, qosReference="5qi-82")
    async with aiohttp.ClientSession(sim.url, raise_for_status=True) as http:
        await asyncio.gather(*(http.post(SESSIONS, json=body) for _ in range(120)))
    await NEF.create(sim, "camara", ueIpv4Addr="10.0.0.9")
    await PARAMETERS.create(sim, "fleet")
    rows = page.locator("tbody tr")
    for expected in ("50 of 122", "100 of 122"):
        await expect(page.locator(".pager")).to_contain_text(expected)
        await expect(rows).to_have_count(50)
        await press(page, "Next")
    await expect(rows).to_have_count(22)
    await page.get_by_label("Filter").fill("CAMARA")
    await expect(rows).to_have_text([re.compile("camara.*10.0.0.9.*NEF.*guaranteed.*gold")])
    await sim.set_ue("10.0.0.9", delayDlMs=50)
    await expect(rows).to_contain_text(["not guaranteed"])
    await page.get_by_label("Filter").fill("")
    await page.get_by_label("State").select_option("provisioned")
    await page.get_by_role("link", name="fleet").click()
    await expect(arrows(page, "SUCCESS_UE_POL_DEL_SP")).to_be_visible()


async def test_it_asks_for_the_token_and_says_when_it_has_reconnected(page, start_sim):
    sim = await start_sim(controlToken="sesame")
    location = await sim.established()
    await page.goto(f"{sim.url}/#/sessions/{location.rpartition('/')[2]}")
    await page.get_by_label("Control token", exact=True).fill("wrong")
    await page.keyboard.press("Enter")
    await expect(page.get_by_text("That token was refused")).to_be_visible()
    await page.keyboard.type("sesame\n")
    await expect(page.locator(".arrow").first).to_be_visible()
    async with page.expect_download() as started:
        await page.get_by_role("link", name="Report").click()
    download = await started.value
    assert download.suggested_filename == "tsctsf-report.html"
    assert (await download.path()).read_text("utf-8").lower().startswith("<!doctype html>")

    sim.settings["port"] = int(sim.url.rpartition(":")[2])
    await sim.stop()
    await expect(page.get_by_role("status")).to_contain_text("Connection lost")
    for name in ("Network", "Traffic", "Faults", "Findings"):
        await go(page, name)
        await expect(page.locator("nav [aria-current]")).to_contain_text(name)
        assert await page.locator("main").inner_text() == ""
    await expect(page.get_by_text("its present state is not known")).to_be_visible()
    await page.evaluate("hash => { location.hash = hash }", f"#/sessions/{location[-36:]}")
    await sim.start()
    await expect(page.locator(".notice")).to_contain_text("The simulator was restarted")
    await sim.set_ue(capacityDl="1 Mbps")
    await expect(page.locator(".arrow.delivery")).to_have_count(1)
    await expect(arrows(page, NOT_GUARANTEED)).to_be_visible()


async def test_an_afs_text_stays_text_and_fits_half_a_screen_in_the_dark(page, sim, tmp_path):
    location = await sim.create(afId=HOSTILE, qosReference=HOSTILE * 3, **{HOSTILE: 1})
    await sim.fault("latency", delayMs=0, afId=HOSTILE)
    await page.set_viewport_size({"width": 640, "height": 720})
    await page.emulate_media(color_scheme="dark")
    opening = OPENING.replace("plc", f'"{HOSTILE}"') + f"name: '{HOSTILE}'\n"
    report = tmp_path / "report.html"
    report.write_text(html_page([await play(write(tmp_path, opening=opening))]), "utf-8")
    pages = ("sessions", f"sessions/{location.rpartition('/')[2]}", "faults", "findings")
    for url in (*(f"{sim.url}/#/{name}" for name in pages), report.as_uri()):
        await page.goto(url)
        await expect(page.locator("main")).to_contain_text(HOSTILE)
        assert await page.locator("main img, main script").count() == 0
        assert await page.evaluate("document.documentElement.scrollWidth") <= 640
        await expect(page.locator("body")).to_have_css("background-color", "rgb(15, 18, 24)")
        if url.endswith("findings"):
            await expect(page.locator(".findings")).to_contain_text("Fix: Correct its name")


async def test_conduct_lists_what_was_left_only_once_the_afs_have_finished(page, sim):
    await sim.established()
    await page.goto(f"{sim.url}/#/findings")
    await expect(page.get_by_text("No AF has broken a rule of conduct.")).to_be_visible()
    await page.get_by_label("The AFs have finished").check()
    await expect(page.locator(".conduct")).to_contain_text("leaked-session")


async def test_the_policy_is_strict_and_only_the_consoles_files_are_served(sim):
    async with sim.http.get(sim.url) as answer:
        policy = answer.headers["Content-Security-Policy"]
    assert (policy.startswith("default-src 'none';"), "unsafe" in policy) == (True, False)
    for path in ("/console/absent.js", "/console/..%2Fconfig.py"):
        assert (await sim.request("GET", path)).status == 404
