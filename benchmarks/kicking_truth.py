"""A plain simulator of Calovi et al.'s (2018) kicking pair, which shares no code with fishinfer.

Its functions are not the published ones, so that a fit has to find them.
"""

import cmath
import math

import numpy as np


def wall(r, angle):
    return 0.32 / (1 + (r / 7) ** 3) * (math.sin(angle) + 0.25 * math.sin(2 * angle))


def attraction(d, view, heading):
    size = 0.3 * math.tanh((d - 2.5) / 6) * math.exp(-d / 80)
    return size * math.sin(view) * (1 + 0.4 * math.cos(view)) * (1 - 0.3 * math.cos(heading))


def alignment(d, view, heading):
    size = 0.35 * math.exp(-(((d - 6) / 14) ** 2))
    return size * math.sin(heading) * (1 + 0.3 * math.cos(heading)) * (1 + 0.5 * math.cos(view))


def kicking_pair(seconds, seed, *, fps=30, noise=0.03, radius=25, glide=0.7, margin=3, social=1):
    """Positions (frames, 2, 2) in cm, and the kicks as rows of fish, time, turn and peak speed."""
    random = np.random.default_rng(seed)
    fish = [
        {"start": 0.0, "next": 0.1 + 0.2 * k, "place": 5j * k, "heading": 0.0, "speed": 10.0}
        for k in range(2)
    ]

    def place(one, time):
        way = one["speed"] * glide * (1 - math.exp(-(time - one["start"]) / glide))
        return one["place"] + cmath.rect(way, one["heading"])

    def kick(one, other):
        time, heading = one["next"], one["heading"]
        here = place(one, time)
        to_other = place(other, time) - here
        seen = abs(to_other), cmath.phase(to_other) - heading, other["heading"] - heading
        mean = wall(radius - abs(here), heading - cmath.phase(here))
        mean += social * (attraction(*seen) + alignment(*seen))
        spread = 0.35 * (1 - 0.5 * math.exp(-(((radius - abs(here)) / 6) ** 2)))
        for attempt in range(100_000):
            turn = mean + spread * random.normal() if attempt < 300 else random.uniform(-3, 3)
            speed, duration = random.gamma(12, 14 / 12), random.gamma(7, 0.5 / 7)
            way = speed * glide * (1 - math.exp(-duration / glide))
            if abs(here + cmath.rect(way + margin, heading + turn)) < radius:
                break
        one.update(start=time, next=time + duration, place=here, heading=heading + turn)
        one["speed"] = speed
        return time, turn, speed

    positions, kicks = np.empty((round(seconds * fps), 2), complex), []
    for frame in range(len(positions)):
        while min(one["next"] for one in fish) <= frame / fps:
            k = int(fish[1]["next"] < fish[0]["next"])
            kicks.append((k, *kick(fish[k], fish[1 - k])))
        positions[frame] = [place(one, frame / fps) for one in fish]
    points = np.stack([positions.real, positions.imag], axis=-1)
    return points + random.normal(0, noise, points.shape), np.array(kicks)


def matched(true, fish, time, tolerance=0.1):
    """For each true kick, the index of the found one within `tolerance` s, or −1."""
    found = 1e6 * np.asarray(fish) + time
    wanted = 1e6 * true[:, 0] + true[:, 1]
    right = np.clip(np.searchsorted(found, wanted), 1, len(found) - 1)
    nearest = right - (wanted - found[right - 1] < found[right] - wanted)
    return np.where(np.abs(found[nearest] - wanted) <= tolerance, nearest, -1)
