"""The manual's site. `sphinx-build -W docs site` builds it, with no network."""

import sys
from pathlib import Path

from fishinfer import __version__

sys.path.insert(0, str(Path(__file__).parent / "site"))

project, release = "fishinfer", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "listings"]

myst_heading_anchors = 4  # the anchors that GitHub makes, so that links hold in both places
highlight_language = "none"
smartquotes = False  # or a flag's two hyphens would become a dash
default_role = "py:obj"  # `fit` in a docstring links to it, and any other name is set as code

add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints, autodoc_typehints_description_target = "description", "documented_params"
# Docstrings often describe several names on one line, which only this form keeps together.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme, html_title = "furo", f"fishinfer {release}"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["site/manual.css"], ["manual.css"]
