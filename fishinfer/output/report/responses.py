"""The responses in words, on a page, and in a folder."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import counted, listed, number, percent, span
from fishinfer.measures.responses import QUESTIONS
from fishinfer.measures.responses.answers import NO, UNDECIDED, YES, Interval, Response
from fishinfer.output.figures.networks import MOST_NETWORKS, plot_networks
from fishinfer.output.figures.response_maps import plot_response_maps
from fishinfer.output.figures.responses import NAMES, plot_answers, plot_curves, plot_delay, unit_of
from fishinfer.output.figures.saving import write_all
from fishinfer.output.report.drawings import Drawings, Pictures
from fishinfer.output.report.page import write_page

if TYPE_CHECKING:
    from fishinfer.measures.responses import Responses
    from fishinfer.measures.responses.influence import Network

# By response: the question, what its size is of, and what the fish do if it is negative.
_WORDS = {
    "attraction": ("Do they attract each other?", "towards a neighbour at the side", "they repel"),
    "alignment": ("Do they align?", "to the heading of one at right angles", "they diverge"),
    "speed_matching": ("Do they match speeds?", "of a gap in speed is closed", "the reverse"),
    "wall": ("Do they react to the wall?", "away from a wall ahead", "they turn to it"),
    "keeping_up": (
        "Do they speed up to a neighbour ahead?",
        "with a neighbour straight ahead, on average over the distances that they keep",
        "they slow down",
    ),
    "depth_matching": ("Do they match depths?", "towards a neighbour's depth", "they part"),
}
_TONES = {YES: "good", NO: "plain", UNDECIDED: "fair"}
# By file name: the title and the caption.
_PICTURES = {
    "answers": (
        "The four responses",
        "Strangers are the same neighbours, taken from other times of the recording. No fish can "
        "respond to them, so their size shows what the method finds by mistake.",
    ),
    "response_maps": (
        "Force maps",
        "The fish heads up the page, and red is a turn to its left or a gain of speed. Left and "
        "right are mirror images by construction. Grey bins have too few data.",
    ),
    "response_curves": (
        "Each response in detail",
        "Bands are two standard errors on each side. The right-hand column shows how long a "
        "response lasts; it seems to start at once because a neighbour's place changes slowly. "
        "Keeping up is negative where a follower brakes for a neighbour ahead.",
    ),
    "response_delay": (
        "The reaction delay",
        "How a fish follows what is new in its neighbour's velocity. The delay is the time at "
        "which this reaches half of its peak.",
    ),
    "influence": (
        "Who follows whom",
        "An arrow runs from a fish to one that clearly responds to it, and is wider for a stronger "
        "response. Under each name is that fish's share of the lead. A square is a stimulus.",
    ),
}


@dataclass(frozen=True)
class Answer:
    """One response as a card shows it. Its tone is good, fair or plain."""

    tone: str
    question: str
    answer: str
    size: str
    strangers: str
    note: str


def answers(result: Responses) -> dict[str, Answer]:
    return {name: _answer(response) for name, response in result.answers.items()}


def _answer(response: Response) -> Answer:
    question, measure, opposite = _WORDS[response.question]
    answer = response.answer.capitalize()
    if response.answer == NO and response.reversed:
        answer += f", {opposite}"
    size = strangers = ""
    if math.isfinite(response.size):
        size = f"{_amount(response)} {measure} ({_range(response)})."
    if math.isfinite(response.strangers.size):
        strangers = f"Strangers: {_rounded(response.strangers.size, response)} "
        strangers += f"({_range(response, response.strangers)})."
    return Answer(_TONES[response.answer], question, answer, size, strangers, response.note)


def _rounded(value: float, response: Response) -> str:
    """To the digits that the interval supports, and speed matching as a percentage."""
    scale = 100 if response.question == "speed_matching" else 1
    digits = max(0, math.ceil(-math.log10(scale * (response.upper - response.lower) / 8)))
    return f"{round(scale * value, digits) + 0:.{digits}f}".replace("-", "−")


def _amount(response: Response) -> str:
    unit = "% a second" if response.question == "speed_matching" else unit_of(response.question)
    return f"{_rounded(response.size, response)}{' ' * unit.startswith('cm')}{unit}"


def _range(response: Response, of: Interval | None = None) -> str:
    ends = of or response
    return f"{_rounded(ends.lower, response)} to {_rounded(ends.upper, response)}"


def describe_delay(result: Responses) -> str:
    size, lower, upper = result.delay
    if math.isnan(size):
        return ""
    course = next(each for each in result.curves if each.response == "copying")
    most = f"and do so most at {course.x[np.nanargmax(course.value)]:.1f} s."
    if size < (first := course.x[~np.isnan(course.value)][0]):  # too soon for the frames to time
        return f"They begin to copy a neighbour's change of velocity within {first:.1f} s, {most}"
    return (
        f"They begin to copy a neighbour's change of velocity after {size:.2f} s ({lower:.2f} to "
        f"{upper:.2f}), {most}"
    )


def describe_lead(network: Network) -> str:
    repaired, remaining = network.swaps
    if not network.reliable:
        return (
            f"Identities are too unreliable to say who follows whom: {counted(repaired, 'swap')} "
            f"repaired and {remaining} not. The four answers do not depend on identities."
        )
    if np.isnan(network.lead).all():
        return "No influence among these fish could be shown."
    first = int(np.nanargmax(network.lead[:, 0]))
    (share, lower, upper), others = network.lead[first], np.delete(network.lead[:, 0], first)
    # The best of many has an edge by chance, so it must stand clear of the next and not the mean.
    clear = lower > max(1 / len(network.ids), np.nanmax(others, initial=0))
    caution = " Labels were swapped at times, which evens out a lead and may misname the leader."
    opening = "The leader is" if clear else "No fish clearly leads. The most influential is"
    return (
        f"{opening} {network.ids[first]}, with {percent(share)} of the influence "
        f"({percent(lower)} to {percent(upper)}).{caution * any(network.swaps)}"
    )


def answer_lines(result: Responses) -> Iterator[str]:
    for name, each in answers(result).items():
        if name == "keeping_up":  # easily misread without its curves
            continue
        parts = each.question, f"{each.answer}.", each.size, each.strangers, each.note
        yield " ".join(filter(None, parts))


def wrapped(lines: list[str]) -> str:
    """For a terminal, which a name from a file must not steer."""
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines if line)
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="    ") for line in printable)


def describe_responses(result: Responses) -> str:
    leads = [f"{each.recording}: {describe_lead(each)}" for each in result.networks[:MOST_NETWORKS]]
    return wrapped([*answer_lines(result), describe_delay(result), *leads, *result.notes])


def plot_responses(result: Responses) -> Figure:
    figure = plot_answers(result)
    if figure is None:
        raise FishinferError(f"There is nothing to draw. {result.answers['attraction'].note}")
    return figure


def save_responses(result: Responses, draft: Path) -> None:
    """The tables, the figures, and `responses.html`, which shows them."""
    write_responses_page(result, Drawings(draft))


def write_responses_page(result: Responses, drawings: Drawings) -> None:
    write_responses(result, drawings)
    names = [name for name, _ in result.each_recording]
    write_page(
        "responses.html",
        drawings.folder / "responses.html",
        title="How do your fish respond?",
        subtitle=f"{listed(names, 5)} · {counted(len(names), 'recording')}",
        social=page_content(result, drawings.finish()),
    )


def write_responses(result: Responses, drawings: Drawings) -> None:
    """Begin the figures, and write the tables."""
    figures = {
        "response_maps": partial(plot_response_maps, result.maps),
        "answers": partial(plot_answers, result),
        "response_delay": partial(plot_delay, result),
        "influence": partial(plot_networks, result.networks),
        "response_curves": partial(plot_curves, result),
    }
    for name, drawing in figures.items():
        drawings.add("responses", name, *_PICTURES[name], drawing)
    write_all(drawings.folder, result.tables(), {})


def page_content(result: Responses, pictures: Pictures) -> dict[str, object]:
    """What the macros of `social.html` show."""
    cards = answers(result)
    return {
        "result": result,
        "cards": [cards.pop(name) for name in QUESTIONS],
        "further": list(cards.values()),
        "pictures": {each.name: each for each in pictures["responses"]},
        "delay": describe_delay(result),
        "leads": [(each.recording, describe_lead(each)) for each in result.networks],
        "labels": {name: f"{NAMES[name]} ({unit_of(name)})" for name in QUESTIONS},
        "rows": [
            (name, [each[question] for question in QUESTIONS])
            for name, each in result.each_recording
        ],
        "tones": _TONES,
        "method": " ".join(method(result)),
    }


def method(result: Responses) -> Iterator[str]:
    """Sentences for a paper."""
    yield (
        f"Responses were measured on {span(result.seconds)} of unsmoothed swimming, summed over "
        f"fish, by regressing the change of heading and of speed over the next "
        f"{number(result.horizon)} s on the wall and on any neighbours' places and velocities, "
        "with the fish's own recent movement as controls."
    )
    if any(math.isfinite(each.strangers.size) for each in result.answers.values()):
        yield "Social responses were checked against the same neighbours shifted in time."
    yield "Standard errors were clustered by blocks of time."
    if len(result.each_recording) > 1:
        yield "Recordings were combined as random effects."
