"""Takes the picture of the what-if page, after dragging one ambulance in the bundled case.

python -m docs.what_if_picture
"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from rescuesim.web.server import serving
from tests.browser import chromium, drag, settle

PICTURE = Path(__file__).parent / "images" / "what-if.png"


def main() -> None:
    """Write the picture, with a palette to keep it small."""
    with (
        tempfile.TemporaryDirectory() as out,
        serving("coquimbo", port=0, out=out) as served,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(served.address)
        settle(page)
        drag(page, "coq-hospital", "ser-south")
        page.mouse.move(0, 0)
        picture = Image.open(io.BytesIO(page.screenshot(animations="disabled"))).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
