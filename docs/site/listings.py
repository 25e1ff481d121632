"""A Sphinx extension that writes the reference from the package itself.

In a page, the line `<!-- listing: NAME -->` becomes the Markdown that `LISTINGS[NAME]` yields.
"""

import inspect
import re
from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import partial
from importlib import import_module

import typer

import fishinfer
from fishinfer.cli.app import _build
from fishinfer.core.results import Plottable, Result
from fishinfer.measures.observables.registry import OBSERVABLES
from fishinfer.models import family as families
from fishinfer.models.rules import Rules
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Neighbours, Senses
from fishinfer.models.shapes import VARIABLES
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.io import formats
from fishinfer.tracks.io.settings import Reading
from fishinfer.tracks.settings import Cleaning

COMMANDS = typer.main.get_command(_build()).commands
SHARED = {
    kind: [item.name for item in fields(settings)]
    for kind, settings in (("reading", Reading), ("cleaning", Cleaning))
}


def code(*names: object) -> str:
    return ", ".join(f"`{name}`" for name in names)


def prose(text: str) -> str:
    """Help text, which is not Markdown, with its flags set as code."""
    escaped = re.sub(r"([*<\[])", r"\\\1", inspect.cleandoc(text))
    return re.sub(r"(?<![\w`])(--[a-z][a-z-]*)", r"`\1`", escaped)


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    cells = [[" ".join(str(cell).split()).replace("|", r"\|") for cell in row] for row in rows]
    lines = [header.split(", "), ["---"] * len(header.split(", ")), *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if cells else ""


def flag_table(parameters: Iterable) -> str:
    def row(parameter) -> tuple[str, str]:
        names = [*parameter.opts, *parameter.secondary_opts]
        written = [", ".join(names)] * (parameter.param_type_name == "option")
        written += [parameter.metavar or ""]
        meaning = prose(parameter.help or "")
        if parameter.default is not False and parameter.default not in (None, (), []):
            meaning += f" Default: {code(parameter.default)}."
        return " ".join(code(part) for part in written if part), meaning

    return table("argument, meaning", map(row, parameters))


def commands() -> Iterator[str]:
    common = {each.name: each.help for each in COMMANDS["run"].params}
    for name, command in COMMANDS.items():
        taken = {each.name for each in command.params}
        kinds = [kind for kind, names in SHARED.items() if taken.issuperset(names)]
        shared = {flag: common[flag] for kind in kinds for flag in SHARED[kind]}
        yield f"### fishinfer {name}"
        yield prose(command.help)
        yield flag_table(p for p in command.params if (p.name, p.help) not in shared.items())
        if kinds:
            links = " and ".join(f"[{kind} flags](#{kind}-flags)" for kind in kinds)
            yield f"It also takes the {links}."


def shared_flags(kind: str) -> Iterator[str]:
    yield flag_table(each for each in COMMANDS["run"].params if each.name in SHARED[kind])


def file_formats() -> Iterator[str]:
    titles = {
        name: import_module(f"{formats.__name__}.{module}").TITLE
        for name, module in formats._FORMATS.items()
    }
    yield table("`--format`, reads", ((code(name), title) for name, title in titles.items()))


def documented(item: object, module: str) -> str:
    """The directive that has autodoc describe a function or a class."""
    if not inspect.isclass(item):
        directive = f".. autofunction:: {module}.{item.__name__}"
    elif issubclass(item, BaseException):
        directive = f".. autoexception:: {module}.{item.__name__}"
    else:
        # A record's fields are in its docstring, and only its methods need entries of their own.
        methods = [
            name
            for name, member in vars(item).items()
            if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, property))
        ]
        members = f"\n   :members: {', '.join(methods)}" if methods else ""
        directive = f".. autoclass:: {module}.{item.__name__}{members}"
    return f"```{{eval-rst}}\n{directive}\n```"


def public() -> list[object]:
    return [getattr(fishinfer, name) for name in fishinfer.__all__ if name != "__version__"]


def python() -> Iterator[str]:
    return (documented(item, "fishinfer") for item in public())


def model_parts() -> Iterator[str]:
    """What a `SwimmingFamily` inherits, and what its equations are given."""
    parts = (families.Family, TankFamily, Rules, Steered, Senses, Neighbours)
    return (documented(item, item.__module__) for item in parts)


def subclasses(base: type) -> set[type]:
    return {each for child in base.__subclasses__() for each in (child, *subclasses(child))}


def results() -> Iterator[str]:
    exported = public()  # which also imports every result
    found = subclasses(Plottable) - {*exported, Result}
    for item in sorted(found, key=lambda item: item.__name__):
        yield documented(item, item.__module__)


def model_families() -> Iterator[str]:
    for family in map(families.get_family, families._MODULES):
        yield f"### {family.name}"
        facts = {
            "After": family.reference,
            "Terms:": code(*family.terms),
            "Variants:": code(*(each.name for each in family.variants.values())),
            **{f"Option {code(name)}:": code(*words) for name, words in family.options.items()},
        }
        yield " ".join(f"{label} {fact}." for label, fact in facts.items() if fact)
        yield table(
            "parameter, default, unit, meaning",
            ((code(p.name), f"{p.default:.4g}", p.unit, p.meaning) for p in family.parameters),
        )
        yield table(
            "function, of, unit, meaning",
            ((code(s.name), VARIABLES[s.variable][0], s.unit, s.meaning) for s in family.shapes),
        )


def presets() -> Iterator[str]:
    models = {name: fishinfer.load_model(name) for name in families.PRESETS}
    yield table(
        "preset, family, fish, arena, duration",
        (
            (
                *(code(name), code(model.family), f"{model.fish:,}"),
                *(f"{code(model.arena.label)}, {model.dimensions}D", f"{model.duration:,g}"),
            )
            for name, model in models.items()
        ),
    )
    notes = {name: model.provenance.get("note") for name, model in models.items()}
    yield "\n".join(f"- {code(name)}: {note}" for name, note in notes.items() if note)


def observables() -> Iterator[str]:
    yield table(
        "observable, unit, needs, tells",
        (
            (code(each.name), each.unit, ", ".join(each.needs), f"{each.label}. {each.description}")
            for each in OBSERVABLES.values()
        ),
    )


LISTINGS = {
    "commands": commands,
    **{f"{kind}-flags": partial(shared_flags, kind) for kind in SHARED},
    "formats": file_formats,
    "python": python,
    "results": results,
    "model-parts": model_parts,
    "families": model_families,
    "presets": presets,
    "observables": observables,
}


def expand(page: str) -> str:
    return re.sub(r"<!-- listing: (\S+) -->", lambda m: "\n\n".join(LISTINGS[m[1]]()), page)


def setup(app) -> dict[str, bool]:
    def on_read(app, name: str, source: list[str]) -> None:
        if "<!-- listing:" in source[0]:
            app.env.note_reread()  # the package may have changed although the page has not
            source[0] = expand(source[0])

    def on_docstring(app, kind, name, item, options, lines: list[str]) -> None:
        """Bars mean a magnitude, as in |ψ|, and never a substitution."""
        lines[:] = (re.sub(r"(?<!\S)\|(?=[^\s|][^|]*\|)", r"\\|", line) for line in lines)

    app.connect("source-read", on_read)
    app.connect("autodoc-process-docstring", on_docstring)
    return {"parallel_read_safe": True}
