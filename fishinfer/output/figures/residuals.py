"""What a fit leaves unexplained (Gautrais et al. 2012)."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from fishinfer.core.arrays import Floats
from fishinfer.models.fit import Residuals
from fishinfer.output.figures.panels import label, new_panels
from fishinfer.output.figures.style import BLUE, GREY, INK, PALE

_FEWEST = 50
_LONGEST_LAG = 2.0  # s


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """One direction's residuals, against independent standard normal ones.

    Attributes:
        spread: their standard deviation; 1 is ideal.
        far: the share beyond three standard deviations; 0.0027 is ideal.
        autocorrelation: by lag in frames, from 1; 0 is ideal.
    """

    direction: str
    values: Floats
    spread: float
    far: float
    autocorrelation: Floats

    @property
    def name(self) -> str:
        return {"along": "forward", "across": "sideways"}.get(self.direction, self.direction)

    @property
    def memory(self) -> float:
        """The autocorrelation that is farthest from zero."""
        return float(self.autocorrelation[np.abs(self.autocorrelation).argmax()])


def diagnose(residuals: Residuals) -> list[Diagnosis]:
    """A diagnosis for each direction that has enough residuals."""
    found = []
    for direction, series in residuals.values.items():
        series = np.where(np.isfinite(series), series, np.nan).ravel()
        values = series[np.isfinite(series)]
        if values.size >= _FEWEST and values.std() > 0:
            lags = int(np.clip(_LONGEST_LAG * residuals.fps, 5, values.size // 4))
            correlation = _autocorrelation(series, lags)
            far = float((np.abs(values) > 3).mean())
            found.append(Diagnosis(direction, values, float(values.std()), far, correlation))
    return found


def plot_residuals(diagnoses: list[Diagnosis], fps: float) -> Figure:
    """A column for each direction: normal quantiles above, autocorrelation below."""
    count = len(diagnoses)
    figure, panels = new_panels(2 * count, columns=max(count, 2))
    for diagnosis, above, below in zip(diagnoses, panels, panels[count:], strict=False):
        _quantile_plot(above, diagnosis)
        _autocorrelation_plot(below, diagnosis, fps)
    return figure


def plot_partial_residuals(partial: dict[str, Floats], unit: str) -> Figure:
    """For each term, what the fish did against what the term predicts."""
    figure, panels = new_panels(len(partial), columns=2 if len(partial) == 4 else 3)
    for axes, (term, points) in zip(panels, partial.items(), strict=True):
        ordered = points[np.argsort(points[:, 0])]
        groups = np.array_split(ordered, int(np.clip(len(ordered) // 100, 2, 12)))
        means = np.array([group.mean(axis=0) for group in groups])
        errors = np.array([group[:, 1].std() / np.sqrt(len(group)) for group in groups])
        axes.plot(means[[0, -1], 0], means[[0, -1], 0], color=INK, lw=0.8, ls="--")
        axes.errorbar(means[:, 0], means[:, 1], 2 * errors, fmt="o", color=BLUE, ms=3.5, lw=0.8)
        label(axes, term.replace("_", " "), f"Predicted ({unit})", f"Observed ({unit})")
    return figure


def partial_residuals(residuals: Residuals) -> dict[str, Floats]:
    """The finite points of each term that has enough of them and is not switched off."""
    finite = {term: xy[np.isfinite(xy).all(axis=1)] for term, xy in residuals.partial.items()}
    return {term: xy for term, xy in finite.items() if len(xy) >= _FEWEST and np.ptp(xy[:, 0]) > 0}


def _autocorrelation(series: Floats, lags: int) -> Floats:
    """From a lag of 1. A missing value adds nothing to the sums."""
    about = np.nan_to_num(series - np.nanmean(series))
    return np.array([about[lag:] @ about[:-lag] for lag in range(1, lags + 1)]) / (about @ about)


def _quantile_plot(axes: Axes, diagnosis: Diagnosis) -> None:
    reach = min(3.5, float(ndtri(1 - 1 / diagnosis.values.size)))
    normal = np.linspace(-reach, reach, 61)
    axes.plot(normal, normal, color=INK, lw=0.8, ls="--")
    axes.plot(normal, np.quantile(diagnosis.values, ndtr(normal)), "o", color=BLUE, ms=2.5)
    label(axes, f"Errors: {diagnosis.name}", "Normal quantile", "Residual quantile (SD)")


def _autocorrelation_plot(axes: Axes, diagnosis: Diagnosis, fps: float) -> None:
    lags = np.arange(1, len(diagnosis.autocorrelation) + 1) / fps
    chance = 1.96 / np.sqrt(diagnosis.values.size)
    axes.axhspan(-chance, chance, color=PALE, lw=0)
    axes.axhline(0, color=GREY, lw=0.6)
    axes.vlines(lags, 0, diagnosis.autocorrelation, color=BLUE, lw=1.4)
    reach = max(0.2, 1.15 * abs(diagnosis.memory), 1.5 * chance)
    axes.set_ylim(-reach, reach)
    label(axes, f"Memory: {diagnosis.name}", "Lag (s)", "Autocorrelation")
