"""The outline of a tank from a table of vertices, JSON, WKT or a mask image."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from fishinfer.core.arenas.polygon import MOST_VERTICES, check_vertex_count, checked_region
from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.encoding import plain_text
from fishinfer.tracks.io.log import Log
from fishinfer.tracks.io.settings import Reading
from fishinfer.tracks.io.source import Source, opened
from fishinfer.tracks.io.table import LENGTHS, headerless
from fishinfer.tracks.tanks.raster import curves_of, outlines_of

_IMAGES = (".png", ".bmp", ".tif", ".tiff", ".jpg", ".jpeg", ".gif", ".pgm", ".pbm", ".webp")
_LARGEST_TABLE = 1 << 20  # bytes
_MOST_PIXELS = 50_000_000
_MASK_SIDE = 1500  # pixels; a larger mask is thinned


class Outline(NamedTuple):
    """A file's outline, in its own axes.

    Attributes:
        choices: each the outer wall and then the islands. A mask may have one for each colour.
        unit: cm per unit, if the file states it.
        in_pixels: whether it is known to be in pixels, with y down.
    """

    choices: list[list[Floats]]
    unit: float | None = None
    in_pixels: bool = False


def read_outline(path: Path) -> Outline:
    log = Log(str(path))
    if not path.is_file():
        raise log.error("there is no such file. Give polygon: a table of vertices or a mask image.")
    if path.suffix.lower() in _IMAGES:
        return Outline(_mask_outlines(_light_pixels(path, log), log), in_pixels=True)
    if path.stat().st_size > _LARGEST_TABLE:
        raise log.error(
            f"the file is over 1 MB, and a polygon has a limit of {MOST_VERTICES:,} vertices. Keep "
            "only those that shape the wall, or give a mask image."
        )
    with opened(path, Reading()) as (source, *_):
        text = plain_text(path.read_bytes(), log).strip() if source.container == "csv" else b""
        if text[:1] in (b"[", b"{") or (text[:7].upper() == b"POLYGON" and b"((" in text):
            return Outline([_tank(_nested_curves(text.decode(), log), log)])
        return _table_outline(source, log)


def _nested_curves(text: str, log: Log) -> list[Floats]:
    """From WKT, GeoJSON, or JSON lists of [x, y]."""
    try:
        if text[0] not in "[{":
            return curves_of(shapely.from_wkt(text))
        content = json.loads(text)
        if isinstance(content, dict):
            (region,) = shapely.get_parts(shapely.from_geojson(text))
            content = curves_of(region)
        nested = content if np.ndim(content[0]) == 2 else [content]
        return [np.array([(x, y) for x, y in curve], dtype=float) for curve in nested]
    except (ValueError, TypeError, IndexError, RecursionError, shapely.errors.ShapelyError):
        raise log.error(
            "this holds no polygon. Give one in WKT or GeoJSON, a JSON list of [x, y], or a table."
        ) from None


def _table_outline(source: Source, log: Log) -> Outline:
    table = source.table(lambda table: table.has("x", "y"))
    if table is None and source.sheet:
        table = headerless(source.sheet, ("x", "y"))
        if table and len([cell for cell in source.sheet.top[table.start] if cell]) > 2:
            table = None
    if table is None:
        raise log.error(
            "there are no columns x and y. Give one vertex a row, with an empty row before each "
            "obstacle, or a mask image."
        )
    x, y = table.need("x"), table.need("y")
    others = [k for k, name in enumerate(table.names) if name and k not in (x, y)]
    columns = table.load([x, y], others)
    points = columns.stack([x, y])
    if (half := np.flatnonzero(np.isfinite(points).sum(axis=1) == 1)).size:
        raise log.error(f"row {columns.row(half[0])} lacks x or y. Give both for each vertex.")
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    points = points[rows]
    if len(points) > 2 * MOST_VERTICES:
        _tank([points], log)  # refuses it, before each row's line is looked up
    labelled = (_runs(points, columns.labels[k].codes[rows]) for k in others)
    curves = next((c for c in labelled if len(c) > 1 and min(map(len, c)) >= 3), None)
    curves = curves or _parted(points, np.diff([columns.row(k) for k in rows.tolist()]), log)
    unit = table.unit(x)
    return Outline([_tank(curves, log)], LENGTHS.get(unit), unit.startswith(("px", "pix")))


def _runs(points: Floats, labels: Integers) -> list[Floats]:
    return np.split(points, np.flatnonzero(np.diff(labels)) + 1)


def _parted(points: Floats, line_steps: Integers, log: Log) -> list[Floats]:
    """Curves end where they close, or else at empty rows, unless those are only layout."""
    curves: list[Floats] = []
    start = 0
    for end in range(len(points)):
        if end >= start + 3 and (points[end] == points[start]).all():
            curves, start = [*curves, points[start : end + 1]], end + 1
    if curves and start == len(points):
        return curves
    curves = np.split(points, np.flatnonzero(line_steps > line_steps.min(initial=10**9)) + 1)
    if len(curves) == 1 or min(map(len, curves)) < 3:
        return [points]
    outer, *others = sorted(map(shapely.Polygon, curves), key=lambda part: -part.area)
    if not shapely.LinearRing(points).is_simple or not shapely.is_valid([outer, *others]).all():
        return [points] if shapely.LinearRing(points).is_simple else curves
    if shapely.contains_properly(outer, others).all():
        return curves
    if not shapely.intersects(outer, others).any():
        return [points]
    raise log.error(
        "its empty rows may or may not part the outer wall from an obstacle. Remove them, or add "
        "a column that numbers the curves."
    )


def _tank(curves: list[Floats], log: Log) -> list[Floats]:
    """The largest curve less the others, which may touch it, with no vertex that adds nothing."""
    try:
        check_vertex_count(curves)
        parts = [checked_region([curve]) for curve in curves or [np.empty((0, 2))]]
    except FishinferError as error:
        raise log.error(f"t{str(error)[1:]}") from None
    outer, *obstacles = sorted(parts, key=lambda part: -part.area)
    water = outer.difference(shapely.union_all(obstacles)) if obstacles else outer
    if not shapely.intersects(outer, obstacles).all() or water.geom_type != "Polygon" or not water:
        raise log.error(
            "its curves are several tanks, or an obstacle cuts the water in two. Give one tank, "
            "with its obstacles inside it."
        )
    detailed = shapely.get_num_coordinates(water) > 64
    return curves_of(water.simplify(np.sqrt(outer.area) / 2000) if detailed else water)


def _light_pixels(path: Path, log: Log) -> Flags:
    """(width, height): which pixels are opaque, if only some are, or else light."""
    from PIL import Image

    try:
        with Image.open(path) as image:
            if image.width * image.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            deep = image.mode.startswith(("I", "F"))
            layers = [image] if deep else image.convert("RGBA").convert("LA").split()[::-1]
            values = next((v for v in map(np.asarray, layers) if v.min() < v.max()), None)
    except Image.DecompressionBombError:
        raise log.error(
            f"the image has over {_MOST_PIXELS:,} pixels. Give a smaller one."
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise log.error("the image is damaged. Save the mask again, as PNG.") from None
    if values is not None:
        low, span = float(values.min()), float(values.max()) - float(values.min())
        if np.mean((values > low + span / 4) & (values < low + 3 * span / 4)) < 0.1:
            return low + span / 2 < values.T
    raise log.error("this is no mask of two colours. Paint the water white, and the rest black.")


def _mask_outlines(light: Flags, log: Log) -> list[list[Floats]]:
    """The water is light, unless that is a mere background. Tracks may still show otherwise."""
    step = -(-max(light.shape) // _MASK_SIDE)
    light = light[step // 2 :: step, step // 2 :: step]
    framed = light[[0, -1]].all() and light[:, [0, -1]].all()
    colours = [~light, light] if framed and light.mean() < 0.85 else [light, ~light]
    choices = [_patch_outline(colours[0], log)]
    with suppress(FishinferError):
        choices.append(_patch_outline(colours[1], log))
    # A tracker counts from the middle of the first pixel.
    return [[curve * step - 0.5 for curve in curves] for curves in choices]


def _patch_outline(water: Flags, log: Log) -> list[Floats]:
    from scipy import ndimage

    patches, _ = ndimage.label(water)
    areas = np.bincount(patches[water], minlength=1)
    if (count := np.count_nonzero(areas > 0.1 * areas.max())) != 1:
        raise log.error(f"the mask shows {count} separate patches of water. Give one tank.")
    dry, _ = ndimage.label(patches != areas.argmax())
    specks = np.bincount(dry.ravel()) < 1e-4 * areas.max()
    water = (dry == 0) | specks[dry]
    if np.count_nonzero(np.diff(water, axis=1)) > 40 * len(water):
        raise log.error("the mask is too ragged to be a tank. Paint the water in one plain colour.")
    return _tank(outlines_of(water, max(1.0, np.sqrt(areas.max()) / 500)), log)
