import os
import re
import shutil
import subprocess
import time

import pytest
from playwright.async_api import async_playwright, expect

BROWSER = os.environ.get("TSCTSF_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_FLAGS = (
    "--headless",
    "--remote-debugging-port=0",
    "--no-first-run",
    "--no-startup-window",
    "--hide-scrollbars",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-extensions",
    # Each window would load these pages of the browser's own, and a spare process.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,InitialWebUI"
    ",SpareRendererForSitePerProcess",
    # It is to call nobody of its own accord.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)

expect.set_options(timeout=20_000)


@pytest.fixture(scope="session")
def browser_address(tmp_path_factory):
    """One browser for all tests, since a start takes longer than most of them."""
    if BROWSER is None:
        pytest.skip("no browser: install Chromium, or name one in TSCTSF_BROWSER")
    flags = [*_FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('browser')}"]
    # Chromium refuses to start as root with its sandbox.
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    log = tmp_path_factory.mktemp("browser-log") / "log"
    with log.open("wb") as output, subprocess.Popen([BROWSER, *flags], stderr=output) as process:
        try:
            while not (found := re.search(r"ws://\S+\n", log.read_text(errors="replace"))):
                assert process.poll() is None, log.read_text(errors="replace")
                time.sleep(0.02)
            yield found[0].strip()
        finally:
            process.terminate()


@pytest.fixture
async def page(browser_address):
    """Fails the test on any script error, breach of the policy, or request beyond loopback."""
    complaints = []

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "file:")):
            complaints.append(request.url)

    async with async_playwright() as playwright:
        browser = await playwright.chromium.connect_over_cdp(browser_address)
        page = await browser.new_page(viewport={"width": 1280, "height": 800})
        page.on("pageerror", complaints.append)
        page.on("request", on_request)
        page.on("console", lambda m: "Content Security" in m.text and complaints.append(m.text))
        yield page
        await browser.close()
    assert complaints == []
