"""A real Chromium, for visits to a test station."""

import os
import shutil
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright, expect

from tests.support.station import ADMIN_KEY, REPOSITORY

AXE = REPOSITORY / "tools/packaging/node_modules/axe-core/axe.min.js"
PATIENCE_MS = 30_000
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
PHONE_390 = PHONE | {"viewport": {"width": 390, "height": 760}}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
# The first takes half the processor time of a whole browser.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# Playwright's own flags already stop Chromium's background traffic.
_NO_OTHER_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
# A test taps one button after another faster than a finger can, which Chromium may count as a
# double tap, and the dashboard then ignores. Tests of double taps use the mouse.
SINGLE_TAPS = """{
  const count = Object.getOwnPropertyDescriptor(UIEvent.prototype, "detail").get;
  Object.defineProperty(UIEvent.prototype, "detail", {
    get() { return this.sourceCapabilities?.firesTouchEvents ? 1 : count.call(this); },
  });
}"""

expect.set_options(timeout=PATIENCE_MS)


def require(found, reason):
    """What CI must have, and a developer's computer may lack."""
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return found


@asynccontextmanager
async def chromium():
    paths = map(shutil.which, _BROWSERS)
    path = require(next(filter(None, paths), None), "Chromium is not installed")
    require(AXE.is_file(), "axe-core is not installed; `make test` installs it")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=[_NO_OTHER_HOSTS])
        yield browser
        await browser.close()


class Visit:
    """One browser tab. `errors` collects what its console shows in red."""

    def __init__(self, page, url):
        self.page = page
        self.url = url
        self.errors = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", self._note)

    def _note(self, message):
        if message.type == "error":
            self.errors.append(f"{message.text} ({message.location['url']})")

    async def open(self, address=""):
        """Go to an address like `devices/ID?metric=x`, and wait until it has loaded."""
        await self.page.goto(f"{self.url}/#/{address}")
        await self.settle()

    async def settle(self):
        """Wait for a heading, and for three frames in a row with nothing loading."""
        await self.page.evaluate("""async () => {
            for (let calm = 0; calm < 3; ) {
                await new Promise(requestAnimationFrame);
                const isReady = document.querySelector("h1") && !document.querySelector(".loading");
                calm = isReady ? calm + 1 : 0;
            }
        }""")

    async def log_in(self, password=ADMIN_KEY, username=None):
        """Get the cookie without the form, before the first `open`."""
        login = {"password": password} | ({"username": username} if username else {})
        reply = await self.page.request.post(f"{self.url}/api/admin/login", data=login)
        assert reply.ok

    @property
    def dialog(self):
        return self.page.get_by_role("dialog").last

    def button(self, name):
        """The last of that name, which is in the topmost dialog if that has one."""
        return self.page.get_by_role("button", name=name, exact=True).last

    async def sees(self, text):
        await expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    async def check_quality(self):
        """No serious finding by axe-core, and nothing wider than the screen."""
        await self.settle()
        if not await self.page.evaluate("'axe' in window"):
            await self.page.evaluate(AXE.read_text())
        findings = await self.page.evaluate("""async () => {
            const options = { resultTypes: ["violations"], preload: false };
            return (await axe.run(document, options)).violations
                .filter(({ impact }) => impact === "serious" || impact === "critical")
                .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}`));
        }""")
        assert findings == [], (self.page.url, findings)
        width = await self.page.evaluate("document.documentElement.scrollWidth")
        assert width <= self.page.viewport_size["width"], self.page.url
