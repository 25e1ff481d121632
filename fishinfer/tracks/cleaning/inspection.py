"""What was read, its quality and what cleaning dropped: as plain data and as text."""

import textwrap
from dataclasses import asdict
from typing import Any

import numpy as np

from fishinfer.core.arenas import Arena, Bowl, Circle, Rectangle
from fishinfer.tracks.kinematics.result import Kinematics

STATUS_WORDS = {
    "kept": "kept",
    "missing": "missing in the file",
    "outside": "outside the tank",
    "spike": "spikes",
    "invented": "invented by the tracker",
    "frozen": "frozen",
    "too_fast": "too fast",
    "fragment": "in fragments too short to use",
}
EVENT_WORDS = {
    "jumps": "jumps",
    "camera_skips": "camera skips",
    "swaps_repaired": "swaps repaired",
    "swaps_suspected": "swaps cut out",
}


def summarise(tracks: Kinematics) -> dict[str, Any]:
    """The facts that `fishinfer inspect --json` prints for one recording."""
    recording, quality = tracks.recording, tracks.quality
    speeds = tracks.speed[tracks.usable]
    return {
        "name": recording.name,
        "fish": recording.fish,
        "ids": list(recording.ids),
        "dimensions": recording.dimensions,
        "frames": recording.frames,
        "fps": float(recording.fps),
        "duration": float(recording.duration),
        "length_unit": recording.length_unit,
        "origins": dict(recording.origins),
        "arena": str(tracks.arena),
        "arena_origin": quality.tank_origin,
        "body_length": float(tracks.body_length),
        "tracking_noise": tracks.tracking_noise,
        "median_speed": float(np.median(speeds)) if speeds.size else None,
        "points": quality.counts,
        "filled": int(tracks.filled.sum()),
        "usable": speeds.size,
        "events": quality.events,
        "settings": asdict(quality.settings),
        "warnings": list(quality.warnings),
        "notes": [*recording.notes, *quality.notes],
    }


def describe_arena(arena: Arena, unit: str = "cm") -> str:
    if isinstance(arena, Bowl):
        words = f"bowl, sphere radius {arena.radius:.1f} {unit}"
    elif isinstance(arena, Circle):
        words = f"round, radius {arena.radius:.1f} {unit}"
    elif isinstance(arena, Rectangle):
        words = f"rectangular, {arena.width:.1f} × {arena.height:.1f} {unit}"
        turn = round(np.degrees(arena.angle))
        words += f", turned {turn}°" if turn else ""
    else:
        words = "open water" if arena.kind == "open" else str(arena)
    return words + (f", {arena.depth:.1f} {unit} deep" if arena.depth else "")


def describe(tracks: Kinematics) -> str:
    """The same facts for a person to read."""
    facts = summarise(tracks)
    lines = [repr(tracks.recording)]
    for label, text in _rows(tracks, facts):
        lines += textwrap.wrap(
            text,
            100,
            initial_indent=f"  {label:<10}",
            subsequent_indent=" " * 12,
            break_on_hyphens=False,
        )
    # Names come from files, and must not steer a terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _rows(tracks: Kinematics, facts: dict[str, Any]) -> list[tuple[str, str]]:
    unit, total = facts["length_unit"], max(1, tracks.usable.size)

    def tally(count: int, words: str) -> str:
        return f"{count:>9,} {count / total:6.1%}  {words}"

    tank = describe_arena(tracks.arena, unit)
    if tracks.arena.has_wall and tracks.arena.centre:
        tank += ", centre ({:.1f}, {:.1f})".format(*tracks.arena.centre)
    speed = facts["median_speed"]
    points = [tally(n, STATUS_WORDS[status]) for status, n in facts["points"].items() if n]
    events = [f"{EVENT_WORDS[event]}: {n:,}" for event, n in facts["events"].items() if n]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in facts["settings"].items()]
    return [
        *(("WARNING", warning) for warning in facts["warnings"]),
        ("read", "; ".join(f"{name}: {origin}" for name, origin in facts["origins"].items())),
        ("tank", f"{tank} ({facts['arena_origin']})"),
        ("noise", f"{facts['tracking_noise']:.2g} {unit}"),
        ("speed", "" if speed is None else f"{speed:.3g} {unit}/s (median of the usable points)"),
        *(("" if k else "points", row) for k, row in enumerate(points)),
        ("filled", tally(facts["filled"], "in short gaps")),
        ("usable", tally(facts["usable"], "after smoothing")),
        ("events", "; ".join(events)),
        ("settings", " ".join(flags)),
        *(("note", note) for note in facts["notes"]),
    ]
