"""Films of tracks: from above, and for 3D also at a slant and from the side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from fishinfer.core import progress
from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Array, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.output.figures import style
from fishinfer.tracks.excerpts import Excerpt
from fishinfer.tracks.io.write import PathLike, staged

RATE = 25  # pictures a second; a GIF counts in hundredths of a second
LONGEST_FILM = 60.0  # s; all pictures are held in memory, 0.5 MB each
_USUAL_FILM = 20.0  # s
_MOST_FISH = 3000  # drawn; a larger school is thinned evenly
_MOST_TRAILS = 150
_TRAIL_POINTS = 30
_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.VERMILION)
# A fish one unit long that heads along x: snout, flank, tail stalk and fin, then the other side.
_HALF = np.array([[0.5, 0], [0.4, 0.075], [0.2, 0.125], [0, 0.11], [-0.33, 0.025], [-0.5, 0.11]])
_SHAPE = np.r_[_HALF, [[-0.44, 0]], _HALF[:0:-1] * (1, -1)] @ (1, 1j)

# A view gives each of x, y and depth its place on the page, as a complex number.
_ABOVE = np.array([1, 1j, 0])
_SIDE = np.array([1, 0, 1j])
_TURN, _TILT = math.radians(25), math.radians(28)
_SLANT = np.array(
    [
        math.cos(_TURN) + 1j * math.sin(_TURN) * math.sin(_TILT),
        -math.sin(_TURN) + 1j * math.cos(_TURN) * math.sin(_TILT),
        -1j * math.cos(_TILT),
    ]
)


def animate(
    source: Any,
    output: PathLike,
    *,
    start: float = 0.0,
    duration: float | None = None,
    speed: float = 1.0,
    trail: float = 1.5,
    recording: str | None = None,
    **options: Any,
) -> Path:
    """Write a GIF of the tracks as they were recorded, gaps and errors included.

    Stimulus fish are grey. A school in open water is followed, so that it stays in view.

    Args:
        source: whatever `read` takes, with its `options`.
        start, duration: the seconds to show. Default: what makes a film of 20 s.
        speed: 2 plays twice as fast.
        trail: seconds of path behind each fish.
        recording: which one, if the source holds several.
    """
    path = Path(output)
    if path.suffix.lower() != ".gif" or path.is_dir():
        raise FishinferError(f"{path}: cannot write a film there. Name a file that ends in .gif.")
    if not (0 < speed < math.inf and 0 <= trail < math.inf):
        raise FishinferError(
            f"speed is {speed:g} and trail {trail:g}. Give a speed above 0, a trail of 0 or more."
        )
    duration = _USUAL_FILM * speed if duration is None else duration
    with staged(path.parent) as scratch:
        excerpt = Excerpt.of(source, recording, start, duration, options)
        if (length := (excerpt.end - excerpt.start) / speed) > LONGEST_FILM + 1e-6:
            raise FishinferError(
                f"The film would last {length:,.0f} s, over the limit of {LONGEST_FILM:g} s. "
                "Give a shorter --duration or a higher --speed."
            )
        pictures = _pictures(_Film(excerpt, excerpt.times(speed / RATE), trail))
        next(pictures).save(
            scratch / path.name,
            save_all=True,
            append_images=pictures,
            duration=1000 // RATE,
            loop=0,
            optimize=False,
        )
    return path


@dataclass(frozen=True)
class _Moment:
    """(fish, 3) positions and unit directions, and (points, fish, 3) paths that end there."""

    position: Floats
    direction: Floats
    path: Floats


class _Film:
    """What is where at each picture's time, before any view is chosen."""

    def __init__(self, excerpt: Excerpt, times: Floats, trail: float) -> None:
        self.excerpt, self.times, self.tank = excerpt, times, excerpt.arena.centred()
        recording = excerpt.recording
        if recording.arena is None and recording.dimensions == 3 and self.tank.depth is None:
            self.tank = Arena()  # with no surface and no bottom, the outline is a school's own
        self.drawn = np.arange(0, recording.fish, math.ceil(recording.fish / _MOST_FISH))
        self._lags = np.linspace(-trail, 0, _TRAIL_POINTS)[: _TRAIL_POINTS * (trail > 0)]
        self._lags = self._lags[: len(self._lags) * (recording.fish <= _MOST_TRAILS)]
        self.sample = self._at(times[:: math.ceil(len(times) / 200)])
        if np.isnan(self.sample).all():
            raise FishinferError(
                f"{recording.name}: no fish was tracked from {excerpt.start:g} to "
                f"{excerpt.end:g} s. Give another --start."
            )
        self.followed = False
        if not self.tank.has_wall and recording.fish > 1:
            around = self.sample - _centres(self.sample)
            self.followed = bool(_size(self.sample) > 2 * _size(around))
            self.sample = around if self.followed else self.sample
        self.size = max(_size(self.sample), *map(_size, self.tank.outlines()), 1e-6)
        # True to scale where the length is known, as long as that can be seen.
        guess = self.size / max(17, 2.5 * recording.fish ** (1 / recording.dimensions))
        self.body_length = max(recording.body_length or guess, self.size / 90)

    def moments(self) -> Iterator[_Moment]:
        around = max(0.1, 1 / self.excerpt.recording.fps) * np.array([0.0, -1.0, 1.0])
        direction = np.tile([1.0, 0.0, 0.0], (len(self.drawn), 1))
        centre = np.zeros(3)
        for time in self.times:
            now, before, after, *path = self._at(time + np.r_[around, self._lags])
            move = np.nan_to_num(after - now) + np.nan_to_num(now - before)
            length = np.linalg.norm(move, axis=1, keepdims=True)
            # A fish at rest keeps its direction, which noise would otherwise spin.
            np.divide(move, length, out=direction, where=length > 0.03 * self.body_length)
            if self.followed and np.isfinite(now).any():
                centre = _centres(now[None])[0, 0]
            yield _Moment(now - centre, direction, self._unbroken(np.array([*path, now])) - centre)

    def _at(self, times: Floats) -> Floats:
        positions = self.excerpt.at(times)[:, self.drawn]
        return np.pad(positions, [(0, 0), (0, 0), (0, 3 - positions.shape[2])])

    def _unbroken(self, path: Floats) -> Floats:
        """No line is drawn across a swap, or through the face of a periodic box."""
        path[:-1][np.linalg.norm(np.diff(path, axis=0), axis=2) > self.size / 4] = np.nan
        return path


def _centres(positions: Floats) -> Floats:
    """(times, 1, 3): the mean of the fish that were tracked."""
    tracked = np.isfinite(positions).sum(axis=1, keepdims=True)
    return np.nansum(positions, axis=1, keepdims=True) / np.maximum(tracked, 1)


def _size(points: Floats) -> float:
    points = points.reshape(-1, points.shape[-1])
    return float(np.ptp(_bounds(points), axis=0).max()) if len(points) else 0.0


def _bounds(points: Floats) -> Floats:
    """The lowest and highest of (points, axes), but for stray ones."""
    return np.nanquantile(points, [0.001, 0.999], axis=0)


def _wires(tank: Arena, deep: bool) -> tuple[list[Floats], list[Floats]]:
    """The tank as lines of (points, 3): its rims, and in 3D its contours and ribs."""
    rims = [np.pad(rim, [(0, 0), (0, 1)]) for rim in tank.outlines()]
    if not (deep and tank.depth):
        return rims, []
    depths = tank.depth * np.sin(np.linspace(0, np.pi / 2, 25))
    levels = [[np.insert(curve, 2, z, axis=1) for curve in tank.outlines(z)] for z in depths]
    lower = []
    for wall in map(np.array, zip(*levels, strict=True)):
        upright = np.allclose(wall[0, :, :2], wall[-1, :, :2])
        lower += [*wall[[-1] if upright else [6, 13]]]
        lower += [*wall[:, :: max(wall.shape[1] // 12, 1)].swapaxes(0, 1)]
    return rims, lower


class _Panel:
    """One view of the film."""

    def __init__(
        self, axes: Axes, view: NDArray[np.complex128], film: _Film, colours: Floats
    ) -> None:
        self._view, self._length, recording = view, film.body_length, film.excerpt.recording
        wires = _wires(film.tank, recording.dimensions == 3 and view is not _ABOVE)
        if view is _SLANT and not film.tank.has_wall:
            wires = [], _box(*_bounds(film.sample.reshape(-1, 3)))
        rims, lower = ([_on_page(wire @ view) for wire in part] for part in wires)
        axes.add_collection(LineCollection(lower, colors=style.PALE, linewidths=0.8))
        axes.add_collection(LineCollection(rims, colors=style.INK, linewidths=1))

        fish = _bounds(_on_page(film.sample.reshape(-1, 3) @ view))
        seen = np.concatenate([fish, *rims, *lower])
        low, high = seen.min(axis=0) - self._length, seen.max(axis=0) + self._length
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        unit = "cm" if recording.length_unit == "cm" else "model units"
        if view is _SLANT:
            axes.set_axis_off()
        else:
            upright = "y" if view is _ABOVE else "depth" if film.tank.depth else "z"
            axes.set(xlabel=f"x ({unit})", ylabel=f"{upright} ({unit})")
            axes.yaxis.set_inverted(view is _SIDE)
        self._trails = LineCollection([], colors=colours, linewidths=1.2, alpha=0.4, animated=True)
        self._bodies = PolyCollection([], facecolors=colours, linewidths=0, animated=True)
        for artist in (self._trails, self._bodies):
            axes.add_collection(artist, autolim=False)

    def show(self, moment: _Moment) -> tuple[Artist, ...]:
        direction = moment.direction @ self._view
        seen_length = np.abs(direction)[:, None]
        # A fish that swims towards the viewer looks shorter, but no thinner.
        outline = _SHAPE.real * np.maximum(seen_length, 0.3) + 1j * _SHAPE.imag
        outline *= self._length * np.exp(1j * np.angle(direction))[:, None]
        self._bodies.set_verts(_on_page((moment.position @ self._view)[:, None] + outline))
        if len(moment.path) > 1:
            self._trails.set_segments(list(_on_page((moment.path @ self._view).T)))
        return self._trails, self._bodies


def _on_page(places: Array) -> Array:
    return np.stack([places.real, places.imag], axis=-1)


def _box(low: Floats, high: Floats) -> list[Floats]:
    """The edges of a box, which give open water a sense of depth."""
    ring = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 0]])
    top, bottom = low + ring * (high - low), low + (ring + np.array([0, 0, 1])) * (high - low)
    return [top, bottom, *np.stack([top, bottom], axis=1)]


def _colours(film: _Film) -> Floats:
    recording = film.excerpt.recording
    palette = _COLOURS if recording.fish <= _MOST_TRAILS else _COLOURS[:1]
    real = np.array([recording.ids[k] not in recording.stimulus for k in film.drawn])
    colours = to_rgba_array(palette)[(np.cumsum(real) - 1) % len(palette)]
    colours[:, 3] = 1.0 if len(palette) > 1 else 0.6
    return np.where(real[:, None], colours, to_rgba_array(style.GREY))


def _figure(film: _Film) -> tuple[Figure, list[_Panel]]:
    recording = film.excerpt.recording
    if recording.dimensions == 2:
        figure, grid = style.new_figure(panel=(5.6, 5.6))
        views = [(grid[0, 0], _ABOVE)]
    else:
        heights = (3, 2) if film.tank.has_wall else (1, 1)
        figure, grid = style.new_figure(
            2, 2, panel=(4.5, 2.7), width_ratios=(5, 3), height_ratios=heights
        )
        grid[1, 0].remove()
        grid[0, 0].set_subplotspec(grid[0, 0].get_gridspec()[:, 0])
        views = [(grid[0, 0], _SLANT), (grid[0, 1], _ABOVE), (grid[1, 1], _SIDE)]
    remarks = [
        style.plain(recording.name[:30]),
        *["stimulus in grey"] * bool(recording.stimulus),
        *["following the group"] * film.followed,
        *[f"{len(film.drawn):,} of {recording.fish:,} fish"] * (recording.fish > _MOST_FISH),
    ]
    figure.suptitle(", ".join(remarks), fontsize=9, x=0.02, ha="left")
    return figure, [_Panel(axes, view, film, _colours(film)) for axes, view in views]


def _pictures(film: _Film) -> Iterator[Image.Image]:
    """The axes are drawn once, and only the fish and the clock for each picture."""
    figure, panels = _figure(film)
    figure.set_dpi(100)
    clock = figure.text(0.98, 0.992, "", ha="right", va="top", fontsize=9, animated=True)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    background, palette = canvas.copy_from_bbox(figure.bbox), _palette()
    unit = " s" if film.excerpt.recording.length_unit == "cm" else ""
    for time, moment in zip(progress.track(film.times, "Drawing"), film.moments(), strict=True):
        canvas.restore_region(background)
        clock.set_text(f"{time:.1f}{unit}")
        for artist in chain([clock], *(panel.show(moment) for panel in panels)):
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        yield picture.quantize(palette=palette, dither=Image.Dither.NONE)


def _palette() -> Image.Image:
    """Each colour fading to white. One palette for all pictures keeps them from flickering."""
    inks = to_rgba_array([*_COLOURS, "black"])[:, None, :3]
    tints = 1 - np.linspace(1, 0, 32, endpoint=False)[:, None] * (1 - inks)
    # Pillow matches colours coarsely, and would take a pale tint for the white page.
    tints = tints[tints.min(axis=2) < 0.95]
    palette = Image.new("P", (1, 1))
    palette.putpalette([255] * 3 + np.rint(255 * tints).astype(int).ravel().tolist())
    return palette
