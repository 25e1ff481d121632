import csv
import json

import numpy as np
import pandas as pd
import pytest

from fishinfer import FishinferError
from fishinfer.tracks.io.write import staged, write_json, write_table


@pytest.mark.parametrize("rows", [4, 120_000])
@pytest.mark.parametrize("label", ["plain", "with, comma"])
def test_tables_keep_every_digit(rows, label, tmp_path):
    table = pd.DataFrame({"id": label, "x": np.random.default_rng(0).normal(size=rows)})
    table.loc[2, "x"] = np.nan
    path = write_table(table, tmp_path / "t.csv")
    back = pd.read_csv(path, converters={"x": lambda cell: float(cell or "nan")})
    pd.testing.assert_frame_equal(back, table, check_exact=True)


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    path = write_table(pd.DataFrame({"=h": ["=1+1", "@x", "a"], "n": -1.5}), tmp_path / "t.csv")
    rows = list(csv.reader(path.read_text().splitlines()))
    assert rows == [["'=h", "n"], ["'=1+1", "-1.5"], ["'@x", "-1.5"], ["a", "-1.5"]]


def test_json_is_strict(tmp_path):
    path = write_json(
        {"a": np.array([1.0, np.nan]), "b": (np.int64(2), np.inf)}, tmp_path / "t.json"
    )
    assert json.loads(path.read_text()) == {"a": [1.0, None], "b": [2, None]}


def test_a_failed_run_leaves_earlier_results_whole(tmp_path):
    write_json(1, tmp_path / "out/a.json")
    with pytest.raises(KeyError), staged(tmp_path / "out") as outer:
        with staged(outer / "figures") as inner:
            write_json(2, inner / "b.json")
        write_json(2, outer / "a.json")
        raise KeyError
    assert [path.name for path in tmp_path.rglob("*")] == ["out", "a.json"]
    assert (tmp_path / "out/a.json").read_text() == "1\n"


def test_a_finished_run_replaces_only_its_own_files(tmp_path):
    for name in ("a.json", "figures/mine.json"):
        write_json(1, tmp_path / name)
    with staged(tmp_path) as outer, staged(outer / "figures") as inner:
        write_json(2, inner / "b.json")
        write_json(2, outer / "a.json")
    found = {path.name: path.read_text().strip() for path in tmp_path.rglob("*") if path.is_file()}
    assert found == {"a.json": "2", "b.json": "2", "mine.json": "1"}


def test_an_unknown_ending_is_refused(tmp_path):
    with pytest.raises(FishinferError, match=r"\.csv or \.parquet"):
        write_table(pd.DataFrame(), tmp_path / "t.xls")
