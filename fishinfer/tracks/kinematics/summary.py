"""What was read, its quality and what cleaning dropped, as text."""

import textwrap
from typing import Any, TypeAlias

from fishinfer.core.arenas import Arena
from fishinfer.core.recording import Recording

Facts: TypeAlias = dict[str, Any]  # numbers, text, and lists and tables of them, as in JSON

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


def summary_text(recording: Recording, arena: Arena, facts: Facts, gait: str = "") -> str:
    """What `Kinematics.summary` holds, for a person to read, and how the fish swim if known."""
    lines = [repr(recording)]
    for label, text in _rows(arena, facts, gait):
        lines += textwrap.wrap(
            text,
            100,
            initial_indent=f"  {label:<10}",
            subsequent_indent=" " * 12,
            break_on_hyphens=False,
        )
    # Names come from files, and must not steer a terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _rows(arena: Arena, facts: Facts, gait: str) -> list[tuple[str, str]]:
    unit, total = facts["length_unit"], max(1, facts["frames"] * facts["fish"])

    def tally(count: int, words: str) -> str:
        return f"{count:>9,} {count / total:6.1%}  {words}"

    tank = arena.describe(unit)
    if arena.has_wall and arena.centre:
        tank += ", centre ({:.1f}, {:.1f})".format(*arena.centre)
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
        ("gait", gait),
        *(("" if k else "points", row) for k, row in enumerate(points)),
        ("filled", tally(facts["filled"], "in short gaps")),
        ("usable", tally(facts["usable"], "after smoothing")),
        ("events", "; ".join(events)),
        ("settings", " ".join(flags)),
        *(("note", note) for note in facts["notes"]),
    ]
