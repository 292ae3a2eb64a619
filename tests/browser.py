"""Headless Chromium, and a hand on the what-if page. `RESCUESIM_CHROMIUM` may name the browser."""

import os
import shutil
from contextlib import closing, contextmanager

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def find_chromium():
    return os.environ.get("RESCUESIM_CHROMIUM") or next(
        filter(None, map(shutil.which, BROWSERS)), None
    )


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        with closing(launched) as browser:
            yield browser


def settle(page):
    """Wait for the last replication and its picture. The engine may have to be compiled first."""
    page.wait_for_selector("body[data-finished]", timeout=600_000)
    page.evaluate(FRAME)


def pixel_of(page, site):
    box = page.locator(f'[data-site="{site}"]').bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def carry(page, site, to):
    """Take a vehicle from a site to another, or to a pixel, and keep the button down."""
    page.mouse.move(*pixel_of(page, site))
    page.mouse.down()
    page.mouse.move(*(pixel_of(page, to) if isinstance(to, str) else to), steps=2)


def drag(page, site, to):
    carry(page, site, to)
    page.mouse.up()
    settle(page)
