"""Takes the picture of the what-if page, after dragging one ambulance in the bundled case.

python -m docs.what_if_picture
"""

import tempfile
from pathlib import Path

from rescuesim.web.server import serving
from tests.browser import chromium, drag, settle

PICTURE = Path(__file__).parent / "images" / "what-if.png"


def main() -> None:
    """Write the picture."""
    with (
        tempfile.TemporaryDirectory() as out,
        serving("coquimbo", port=0, out=out) as served,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(served.address)
        settle(page)
        drag(page, "coq-hospital", "ser-east")
        page.mouse.move(0, 0)
        page.screenshot(path=PICTURE, animations="disabled")


if __name__ == "__main__":
    main()
