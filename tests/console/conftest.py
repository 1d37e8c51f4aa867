import os
import shutil

import pytest
from playwright.async_api import async_playwright, expect

BROWSER = os.environ.get("TSCTSF_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)

expect.set_options(timeout=20_000)


@pytest.fixture
async def page():
    """Fails the test on any script error, breach of the policy, or request beyond loopback."""
    if BROWSER is None:
        pytest.skip("no browser: install Chromium, or name one in TSCTSF_BROWSER")
    complaints = []

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "file:")):
            complaints.append(request.url)

    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=BROWSER)
        page = await browser.new_page(viewport={"width": 1280, "height": 800})
        page.on("pageerror", complaints.append)
        page.on("request", on_request)
        page.on("console", lambda m: "Content Security" in m.text and complaints.append(m.text))
        yield page
        await browser.close()
    assert complaints == []
