"""Draw the README's picture, and print its figures, from pairs of rummy-nose tetras.

The files are pair_nine, pair_five and pair_two of epfl-mobots/find (commit ecd818b).

python docs/site/draw_tetras.py FILE...
"""

import sys
from io import BytesIO

from draw_gallery import keep
from PIL import Image

import fishinfer
from fishinfer.output.figures.response_maps import plot_response_maps

if __name__ == "__main__":
    found = fishinfer.responses(sys.argv[1:], fps=30, scale=0.0747)
    print(found)
    maps = {name: found.maps[name] for name in ("turning_by_place", "turning_by_heading")}
    image = BytesIO()
    plot_response_maps(maps).savefig(image, dpi=110, bbox_inches="tight")
    keep(Image.open(image), "tetras")
