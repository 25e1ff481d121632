"""`model.json`: plain JSON, checked in full when it is opened."""

import hashlib
import json
import math
import os
from collections import Counter
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from fishinfer.core.arenas import parse_arena
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.models.curves import Curve, Fourier, Polynomial, Sine, Table
from fishinfer.models.family import PRESETS, Family, get_family
from fishinfer.models.model import Model
from fishinfer.version import __version__

FORMAT_VERSION = 1
_LARGEST_FILE = 20_000_000  # bytes; a real model takes about 20,000
_MOST_COEFFICIENTS = {"polynomial": 16, "fourier": 32, "sine": 32, "table": 10_000}
_CURVES: dict[str, type[Curve]] = {kind.basis: kind for kind in (Polynomial, Fourier, Sine, Table)}

ModelSource = str | Path | Model


def load_model(source: ModelSource) -> Model:
    """Open a `model.json`, the folder that holds one, or a preset. A fit gives its model."""
    source = getattr(source, "model", source)
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise FishinferError(
            f"Cannot use a {type(source).__name__} as a model. Give a Model, a fit, the path of a "
            "model.json or a preset."
        )
    path = Path(source)
    if path.is_dir() and (path / "model.json").is_file():
        path = path / "model.json"
    if str(source).lower() in PRESETS and (isinstance(source, str) or not path.is_file()):
        name = str(source).lower()
        return get_family(PRESETS[name]).presets[name]()
    if not path.is_file():
        raise FishinferError(
            f"{source}: no such model. Give a model.json or a preset: {', '.join(PRESETS)}."
        )
    try:
        return from_json(_read(path))
    except FishinferError as error:
        raise FishinferError(f"{path}: {error}") from None


def to_json(model: Model) -> dict[str, Any]:
    return {
        "format": "fishinfer-model",
        "format_version": FORMAT_VERSION,
        "family": model.family,
        "calibrated": model.calibrated,
        "units": _units(model.definition),
        "dimensions": model.dimensions,
        "arena": str(model.arena),
        "neighbourhood": str(model.neighbourhood),
        "fish": model.fish,
        "duration": model.duration,
        "fps": model.fps,
        "body_length": model.body_length,
        "parameters": {name: float(value) for name, value in model.parameters.items()},
        "options": dict(model.options),
        "gains": dict(model.gains),
        "individual": {name: list(values) for name, values in model.individual.items()},
        "ramps": {name: list(values) for name, values in model.ramps.items()},
        "functions": {name: _curve_to_json(curve) for name, curve in model.functions.items()},
        "provenance": dict(model.provenance),
    } | ({"weights": {k: v.tolist() for k, v in model.weights.items()}} if model.weights else {})


def fingerprint(model: Model, *more: object) -> str:
    """A name for stored work, which changes with anything that would change its result."""
    text = json.dumps([__version__, to_json(model), *more], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def from_json(document: Any) -> Model:
    version = _entry(document, "format_version", int)
    if version < 1:
        raise _damaged(f"there is no format version {version}")
    if version > FORMAT_VERSION:
        raise FishinferError(
            f"the model has format version {version}, and this fishinfer reads version "
            f"{FORMAT_VERSION}. Upgrade fishinfer."
        )
    family = get_family(_entry(document, "family", str))
    parameters = _entry(document, "parameters", dict)
    for parameter in family.parameters:
        if parameter.required:
            _entry(parameters, parameter.name, float)
    if _entry(document, "units", dict) != _units(family):
        raise _damaged(f"its units are not {', '.join(_units(family).values())}")
    functions = _entry(document, "functions", dict)
    gains, individual, ramps = (_entry(document, k, dict) for k in ("gains", "individual", "ramps"))
    weights = _entry(document, "weights", dict) if "weights" in document else {}
    has_length = document.get("body_length") is not None
    model = Model(
        family=family.name,
        parameters={name: _entry(parameters, name, float) for name in parameters},
        functions={name: _curve(name, _entry(functions, name, dict)) for name in functions},
        weights={name: _array(name, _entry(weights, name, list)) for name in weights},
        options=_entry(document, "options", dict),
        gains={name: _entry(gains, name, float) for name in gains},
        individual={name: _numbers(individual, name, 1, 10**6) for name in individual},
        ramps={name: _numbers(ramps, name, 2, 2) for name in ramps},  # type: ignore[misc]
        arena=parse_arena(_entry(document, "arena", str)),
        neighbourhood=parse_neighbourhood(_entry(document, "neighbourhood", str)),
        dimensions=_entry(document, "dimensions", int),
        fish=_entry(document, "fish", int),
        duration=_entry(document, "duration", float),
        fps=_entry(document, "fps", float),
        body_length=_entry(document, "body_length", float) if has_length else None,
        calibrated=_entry(document, "calibrated", bool),
        provenance=_entry(document, "provenance", dict),
    )
    if fault := family.fault_in(model):
        raise _damaged(fault)
    return model


def _units(family: Family) -> dict[str, str]:
    time = "s" if family.length_unit == "cm" else "model"
    return {"length": family.length_unit, "time": time, "angle": "rad"}


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON lets the last of two equal keys win, which would hide an edit to the first."""
    for key, count in Counter(key for key, _ in pairs).most_common(1):
        if count > 1:
            raise _damaged(f"{key[:40]!r} is there twice")
    return dict(pairs)


def _read(path: Path) -> Any:
    if path.stat().st_size > _LARGEST_FILE:
        raise _damaged(f"it is over {_LARGEST_FILE // 10**6} MB")
    try:
        return json.loads(path.read_bytes(), object_pairs_hook=_once_each)
    except FishinferError:
        raise
    except json.JSONDecodeError as error:
        raise _damaged(f"it stops being JSON at line {error.lineno}") from None
    except (ValueError, RecursionError):
        raise _damaged("it is not JSON text") from None


def _damaged(cause: str) -> FishinferError:
    return FishinferError(
        f"not a whole model: {cause}. Restore it from a copy, or write it again with "
        "`fishinfer fit`."
    )


def _entry(holder: Any, key: str, kind: type) -> Any:
    if not isinstance(holder, dict) or key not in holder:
        raise _damaged(f"{key!r} is missing")
    value = holder[key]
    if kind is float and type(value) is int and abs(value) < 1e300:
        value = float(value)
    if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
        raise _damaged(f"{key!r} cannot be {str(value)[:40]!r}")
    return value


def _numbers(holder: dict, key: str, fewest: int, most: int) -> tuple[float, ...]:
    values = _entry(holder, key, list)
    if not fewest <= len(values) <= most:
        raise _damaged(f"{key!r} holds {len(values)} numbers, not {fewest} to {most}")
    return tuple(_entry({key: value}, key, float) for value in values)


def _array(name: str, rows: list) -> Floats:
    with suppress(ValueError):
        if (values := np.array(rows)).dtype.kind in "if" and np.isfinite(values).all():
            return values.astype(float)
    raise _damaged(f"{name[:40]!r} is not an array of finite numbers")


def _curve_to_json(curve: Curve) -> dict[str, Any]:
    values = {f.name: np.asarray(getattr(curve, f.name), float).tolist() for f in fields(curve)}
    return {"basis": curve.basis, **values}


def _curve(name: str, entry: dict) -> Curve:
    basis = _entry(entry, "basis", str)
    if basis not in _CURVES:
        raise _damaged(f"{name[:40]!r} has the unknown basis {basis[:40]!r}")
    kind = _CURVES[basis]
    coefficients = _numbers(entry, "coefficients", 1 + (kind is Table), _MOST_COEFFICIENTS[basis])
    extent = {f.name: _entry(entry, f.name, float) for f in fields(kind)[1:]}
    if extent.get("step", 1) <= 0 or extent.get("lower", 0) >= extent.get("upper", 1):
        raise _damaged(f"{name[:40]!r} has an empty range")
    return kind(np.array(coefficients), **extent)
