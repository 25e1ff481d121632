"""The flags shared by the commands that fit or run a model."""

from pathlib import Path
from typing import Annotated

import typer

from fishinfer.core.errors import FishinferError

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
]
ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A model.json or a preset.")]
FamilyName = Annotated[
    str,
    typer.Option(
        "--model",
        metavar="FAMILY",
        help="separable, speed-turn, persistent-turn, burst-coast or learned; or auto, for the "
        "readable family that best predicts held-out swimming.",
    ),
]
Method = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="likelihood|paper",
        help="A likelihood of the raw positions, or the family's published, and biased, recipe.",
    ),
]
NeighbourhoodText = Annotated[
    str | None,
    typer.Option(
        "--neighbourhood",
        metavar="RULE",
        help="Whom a fish attends to: all, voronoi, nearest:K or influential:K, with an optional "
        ",sum and ,blind=RADIANS. Default: the family's.",
    ),
]
Fixes = Annotated[
    list[str] | None,
    typer.Option(
        "--fix",
        metavar="NAME=VALUE",
        help="Hold a parameter at a value. A term's name with 0 removes the term. Repeatable.",
    ),
]
PublishedForm = Annotated[
    bool,
    typer.Option(
        "--published-form",
        help="The family's published equations, without what fishinfer adds to them.",
    ),
]
By = Annotated[
    list[str] | None,
    typer.Option(
        "--by",
        metavar="fish|recording",
        help="Also fit each fish or each recording alone, with trends against speed and group "
        "size. Repeatable.",
    ),
]
Quick = Annotated[bool, typer.Option("--quick", help="A first look, sooner and rougher.")]
Seed = Annotated[
    int, typer.Option("--seed", metavar="S", help="The same seed gives the same result.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, an option or a term's gain. Repeatable.",
    ),
]


def assignments(items: list[str] | None) -> dict[str, str]:
    """Repeated NAME=VALUE flags by name. The values stay text, for their user to check."""
    found: dict[str, str] = {}
    for item in items or []:
        name, _, value = (part.strip() for part in item.partition("="))
        if not (name and value):
            raise FishinferError(f"Cannot use {item!r}. Write it as NAME=VALUE.")
        if name in found:
            raise FishinferError(f"{name} is given twice, as {found[name]} and {value}. Keep one.")
        found[name] = value
    return found
