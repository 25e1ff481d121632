"""What a server counts, and how it says so."""

from collections.abc import Mapping

# Each fault: its name in a sentence, and what to say when it first happens.
FAULTS = {
    "lost": ("lost", "Frames are missing between those that arrive. The fish swims on."),
    "late": ("late", "A frame came after a newer one, and was ignored."),
    "repeated": ("repeated", "A frame came twice, and was ignored the second time."),
    "stray": (
        "stray",
        "A frame's time is over a second from the others, so it was ignored. Send t in seconds.",
    ),
    "malformed": ("malformed", "A message could not be read."),
    "non_finite": ("non-finite", "A time or a position is null, NaN or infinite, and was ignored."),
    "outside": (
        "outside the tank",
        "A fish is far outside the tank, and was ignored. Send cm from the tank's centre, with z "
        "down from the surface, and check --arena.",
    ),
    "spikes": ("spikes", "A fish jumped farther than it can swim, and that position was ignored."),
    "crowded": (
        "over --max-fish",
        "There are more fish than can be attended to. Raise --max-fish.",
    ),
    "refused": ("refused settings", "A change of settings was refused."),
    "unstable": ("steps undone", "A step became infinite and was undone. Check the settings."),
    "silences": ("silences", "The tracker is silent. The virtual fish waits where it is."),
    "clock_jumps": ("clock jumps", "The tracker's clock jumped. The fish goes on from its place."),
    "unlogged": ("not logged", "The log cannot be written. Free some space on its disk."),
    "unsent": ("replies not sent", "A reply could not be sent. Check the network."),
}
NAMES = ("packets", "frames", "changes", *FAULTS)


def summary(counts: Mapping[str, int]) -> str:
    """The counts in one line."""
    faults = [f"{text} {counts[key]:,}" for key, (text, _) in FAULTS.items() if counts.get(key)]
    totals = ", ".join(
        f"{name} {counts.get(name, 0):,}" for name in ("packets", "frames", "changes")
    )
    return f"{totals}; {', '.join(faults) or 'no trouble'}"
