"""The notebooks run, and what their text claims is so."""

import os
from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

NOTEBOOKS = sorted(Path(__file__).resolve().parents[1].glob("notebooks/*.ipynb"))

# Each runs as a last cell of its notebook.
CLAIMS = {
    "01_force_maps": """
import numpy as np

def slope(found, response):
    known = ~found.thin
    weights = 1 / found.standard_error[response][known]
    return np.polyfit(found.centres[0][known], found.mean[response][known], 1, w=weights)[0]

for name, response, *_ in panels:
    assert slope(social[name], response) > 3 * abs(slope(control[name], response)), name
""",
    "02_fit_and_validate": """
assert fit.converged and held.mean() > 0.8
assert (table.estimate / table.truth - 1).abs().median() < 0.1
assert validation.verdict == "matches" and not validation.fitted_to
assert wrong.comparisons["pair_distance"].verdict == "differs"
""",
    "03_your_own_model": """
assert fit.converged and table.truth.between(table.lower, table.upper).mean() >= 0.8
assert {test.term for test in fit.terms if test.detected} == {"wall", "attraction"}
assert validation.verdict == "matches"
""",
}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_clean_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.stem]))
    client = nbclient.NotebookClient(notebook, timeout=600)
    client.execute(cwd=tmp_path, env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 2
