"""What the page's tests share."""

import shutil

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support import said

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
WAIT_MILLISECONDS = 120_000


def serious_faults(page):
    found = Axe().run(page).response["violations"]
    return [
        (x["id"], x["nodes"][0]["html"]) for x in found if x["impact"] in ("serious", "critical")
    ]


def dictate(page, say, *sentences, until):
    say(*(said(each, "tr+m3", before=0.4, after=0.9) for each in sentences))
    page.click("#dictate")
    expect(page.locator("#text")).to_have_value(until, timeout=60_000)
    page.click("#dictate")
    expect(page.locator("#dictate")).to_have_text("Dikteye başla")
