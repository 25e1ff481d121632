"""The manual's links lead somewhere, and its commands and flags exist.

The site's build checks the rest: `sphinx-build -W docs site`.
"""

import re
from pathlib import Path

import pytest
import typer

import fishinfer
from fishinfer.cli.app import _build

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = {
    name: {"--help", *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
    for name, command in typer.main.get_command(_build()).commands.items()
}


def prose(path):
    return re.sub(r"(?ms)^```.*?^```", "", path.read_text("utf-8"))


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere_outside_the_site_too(path):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(path)):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_command_lines_use_flags_that_their_command_has():
    texts = [path.read_text("utf-8") for path in (*PAGES, *ROOT.glob("examples/*.py"))]
    lines = re.findall(rf"\bfishinfer ({'|'.join(FLAGS)}) ([^`#&\n]*)", "\n".join(texts))
    used = {(name, flag) for name, rest in lines for flag in re.findall(r"--[a-z-]+", rest)}
    assert ("run", "--fps") in used
    assert [(name, flag) for name, flag in used if flag not in FLAGS[name]] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {fishinfer.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
