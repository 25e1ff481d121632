"""Offline pages: templates, embedded figures and the wording of numbers."""

import base64
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from fishinfer.core.wording import interval, number, percent, span
from fishinfer.output.figures.style import save_figure
from fishinfer.version import __version__

_PIXELS_PER_INCH = 110


@dataclass(frozen=True)
class Picture:
    """A saved figure, ready for the `figure` macro. Sizes are in CSS pixels."""

    name: str
    title: str
    caption: str
    source: str
    width: int
    height: int


def save_picture(figure: Figure, folder: Path, name: str, title: str, caption: str) -> Picture:
    """Write `figure` into `folder`/figures, and return it for a page to embed."""
    image = save_figure(figure, folder / "figures", name).read_bytes()
    width, height = (round(inches * _PIXELS_PER_INCH) for inches in figure.get_size_inches())
    source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
    return Picture(name, title, caption, source, width, height)


def write_page(template: str, path: Path, *, title: str, subtitle: str, **content: Any) -> None:
    """Render one of `report/templates`, which extends `page.html`. All text is escaped."""
    page = _templates().get_template(template).render(title=title, subtitle=subtitle, **content)
    # A file name that is not valid Unicode must not cost the user the whole page.
    path.write_text(page, encoding="utf-8", errors="replace")


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("fishinfer.output.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        number=number,
        percent=percent,
        span=span,
        score=lambda value: f"{value:.3f}" if math.isfinite(value) else "–",
        sentence=lambda text: text[:1].upper() + text[1:],
        words=lambda name: str(name).replace("_", " "),
    )
    templates.globals.update(
        version=__version__, interval=interval, is_numeric=lambda dtype: dtype.kind in "iuf"
    )
    templates.tests["finite"] = math.isfinite
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates
