"""Run the examples, or those named, and keep a small copy of each one's picture in the manual.

python docs/site/draw_gallery.py [NAME...]
"""

import runpy
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
# What each example writes that the gallery shows.
PICTURES = {
    "first_pair": "out/figures/answers.png",
    "control_and_treatment": "comparison/figures/answers.png",
    "who_leads": "leaders/figures/influence.png",
    "own_tank": "tank.png",
    "virtual_fish": "virtual.png",
    "own_model": "recovered.png",
}


def keep(picture: Image.Image, name: str) -> None:
    small = picture.convert("RGB").quantize(128, dither=Image.Dither.NONE)
    small.save(ROOT / "docs/pictures" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        with TemporaryDirectory() as folder, chdir(folder):
            runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
            with Image.open(PICTURES[name]) as picture:
                keep(picture, name)
