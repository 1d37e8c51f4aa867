"""The report draws its charts with the console's code, from a file and with no network."""

from playwright.async_api import expect

from tests.support.scenarios import play, write
from tests.support.sim import UE
from tsctsf.scenario.reports.html import html_page


async def test_the_charts_are_drawn_and_a_mark_stays_text(page, tmp_path):
    stream = "send: {relay: r, direction: downlink, rate: 2 Mbps, for: 150ms}"
    relay = f"addRelay: {{name: r, ue: {UE}, appId: motion}}"
    change = f"setUe: {{ue: {UE}, dnn: '</title><b>'}}"
    result = await play(write(tmp_path, relay, stream, change, stream))
    (report := tmp_path / "report.html").write_text(html_page([result]), "utf-8")
    await page.goto(report.as_uri())
    chart = page.get_by_role("img", name="Downlink: rate and delay")
    await expect(chart.locator(".limit-name")).to_have_text(["GBR 20 Mbps"])
    await expect(chart.locator(".mark title")).to_have_text([f"UE {UE}: dnn </title><b>"])
    lengths = await chart.locator("path.series, path.tail").evaluate_all(
        "paths => paths.map((each) => each.getTotalLength())"
    )
    assert [each > 500 for each in lengths] == [True] * 3
