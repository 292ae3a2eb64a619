"""Takes the tutorial's pictures from the reports that its commands write.

python -m docs.tutorial_pictures [FOLDER]

Give the folder in which you have already followed the tutorial, to save running it again.
"""

import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.browser import FRAME, chromium

DOCS = Path(__file__).parent
PICTURES = {  # the result, and the part of its report
    "verdict": ("fitted", "#answer"),
    "check": ("checked", "#plans"),
    "answer": ("best", "#answer"),
    "moves": ("best", "#plans"),
}


def follow_tutorial(folder: Path) -> Path:
    """Run the tutorial's commands in a copy of its files."""
    shutil.copytree(DOCS / "tutorial", folder, dirs_exist_ok=True)
    for command in re.findall(r"^rescuesim .*", (DOCS / "tutorial.md").read_text("utf-8"), re.M):
        subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, check=True)
    return folder


def take_pictures(folder: Path) -> None:
    """Write the pictures. A palette of 256 colours keeps the files small."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 760})
        for name, (result, part) in PICTURES.items():
            page.goto((folder / result / "report.html").resolve().as_uri(), timeout=120_000)
            page.locator(part).evaluate("(part) => part.scrollIntoView()")
            page.evaluate(FRAME)
            picture = Image.open(io.BytesIO(page.locator(part).screenshot())).convert("RGB")
            small = picture.quantize(256, Image.Quantize.FASTOCTREE)
            small.save(DOCS / "images" / f"tutorial-{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        take_pictures(Path(sys.argv[1]) if sys.argv[1:] else follow_tutorial(Path(scratch)))
