"""The manual names everything that the package offers, and its links lead somewhere."""

import inspect
import re
from pathlib import Path

import pytest
import typer

import fishinfer
from fishinfer.cli.app import _build
from fishinfer.measures.observables.registry import OBSERVABLES
from fishinfer.models.family import get_family
from fishinfer.models.storage import to_json

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = typer.main.get_command(_build()).commands


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def prose(path):
    return re.sub(r"(?ms)^```.*?^```", "", path.read_text("utf-8"))


def flags_in(text):
    return set(re.findall(r"`(--[a-z-]+)", text))


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_reference_has_every_command_with_exactly_its_flags():
    text = page("reference")
    shared = {
        kind[0]: flags_in(text.split(f"### {kind} flags")[1].split("\n#")[0])
        for kind in ("Reading", "Cleaning")
    }
    table = text.split("## Commands")[1].split("\n#")[0]
    listed = {
        name: flags_in(own).union(*(shared[mark] for mark in marks.split()))
        for name, own, marks in re.findall(r"(?m)^\| `(\w+).*?\|.*?\|(.*?)\|(.*?)\|$", table)
    }
    assert listed == {
        name: {flag for each in command.params for flag in each.opts if flag[:2] == "--"}
        - {"--output"}
        for name, command in COMMANDS.items()
    }


@pytest.mark.parametrize("name", fishinfer.__all__)
def test_the_reference_has_every_public_name_with_its_arguments(name):
    public, text = getattr(fishinfer, name), page("reference")
    if inspect.isfunction(public):
        (arguments,) = re.findall(rf"(?m)^\| `{name}\((.*?)\)`", text)
        assert re.findall(r"\w+", arguments) == list(inspect.signature(public).parameters)
    else:
        assert f"`{name}`" in text


@pytest.mark.parametrize("family", ["separable", "speed-turn", "persistent-turn"])
def test_the_models_page_has_every_parameter_function_and_key(family):
    family, words = get_family(family), set(re.findall(r"\w+", page("models")))
    (preset,) = family.presets.values()
    names = {each.name for each in (*family.parameters, *family.shapes)}
    assert {*names, *family.terms, *to_json(preset())} - words == set()


def test_the_validation_page_has_every_observable():
    assert set(OBSERVABLES) - set(re.findall(r"`(\w+)`", page("validation"))) == set()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(path)):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {fishinfer.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
