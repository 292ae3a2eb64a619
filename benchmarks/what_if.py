"""From letting go of a dragged vehicle to the first estimate on the screen, and to the last.

python -m benchmarks.what_if [CASE ...]
"""

import sys
import tempfile
import time
import warnings
from statistics import median
from typing import Any

import psutil

from benchmarks.common import SHARED, print_header, print_row
from rescuesim import InputWarning
from rescuesim.web.server import serving
from tests.browser import FRAME, carry, chromium, pixel_of, settle

CASES = {"coquimbo": "coquimbo", "utrecht": SHARED / "utrecht", "metro": SHARED / "metro"}
MOVES = 5
ESTIMATE = "body:not([data-busy], [data-done='0'])"


def cpu_seconds() -> tuple[float, float]:
    """Of this process, which holds the server, and of the browser with its driver."""
    browser = sum(sum(own.cpu_times()[:2]) for own in psutil.Process().children(recursive=True))
    return time.process_time(), browser


def timed_move(page: Any, site: str, to: str | tuple[float, float]) -> list[float]:
    """Seconds to the first estimate, the CPU seconds by then, and seconds to the last."""
    carry(page, site, to)
    page.evaluate(FRAME)
    before, began = cpu_seconds(), time.perf_counter()
    page.mouse.up()
    page.wait_for_function("(s) => document.querySelector(s)", arg=ESTIMATE, timeout=600_000)
    page.evaluate(FRAME)
    first, after = time.perf_counter() - began, cpu_seconds()
    settle(page)
    last = time.perf_counter() - began
    assert page.locator("#changes li").count() == 1, page.inner_text("#problem")
    page.click("#undo")
    settle(page)
    return [first, after[0] - before[0], after[1] - before[1], last]


def measure(browser: Any, name: str) -> None:
    """Each move is a different one, so that no answer comes from memory."""
    with tempfile.TemporaryDirectory() as out, serving(CASES[name], port=0, out=out) as served:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(served.address)
        settle(page)
        variants = served.meeting.variants
        sites, held = variants.base.scenario.region.sites, variants.today.counts()
        site = max(held, key=held.__getitem__)[0]
        room = zip(sites.ids, sites.room["ambulance"], strict=True)
        others = [own for own, most in room if own != site and held[own, "ambulance"] < most]
        targets = others[:: len(others) // MOVES][:MOVES]
        ground = [open_ground(page, *pixel_of(page, own)) for own in targets]
        for kind, ends in (("another site", targets), ("a new site", ground)):
            first, *rest = zip(*(timed_move(page, site, to) for to in ends), strict=True)
            figures = [median(first), max(first), *map(median, rest)]
            print_row([name, kind, *(f"{figure:.2f}" for figure in figures)])
        page.close()


def open_ground(page: Any, x: float, y: float) -> tuple[float, float]:
    """The first pixel to the east at which a drop takes no site."""
    taken = """([clientX, clientY]) => Boolean(page.map.nearest(
        page.map.sitesInPixels, page.map.view.at({ clientX, clientY }), WhatIfMap.SNAP + 2))"""
    while page.evaluate(taken, [x, y]):
        x += 10
    return x, y


def main() -> None:
    """Print the table."""
    warnings.simplefilter("ignore", InputWarning)
    print_header(
        "Case",
        "Move to",
        "First estimate, s",
        "Slowest, s",
        "Server's CPU, s",
        "Browser's CPU, s",
        "Last replication, s",
    )
    with chromium() as browser:
        for name in sys.argv[1:] or CASES:
            if name == "coquimbo" or (SHARED / name).is_dir():
                measure(browser, name)
            else:
                print(f"{name} is left out, since its data is not in {SHARED}", file=sys.stderr)


if __name__ == "__main__":
    main()
