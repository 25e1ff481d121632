import pandas as pd
import pytest

import fishinfer
from fishinfer.cli import main
from fishinfer.cli.model_flags import assignments


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return run


def test_fit_writes_what_the_python_call_returns(run, tmp_path):
    tracks = fishinfer.simulate("flagtail", fish=2, duration=200, tracking_noise=0.05)
    tracks.to_frame().to_csv(tmp_path / "pair.csv", index=False)
    code, out, _ = run(
        "fit pair.csv --arena circle:200,0,0 --model persistent-turn --method paper "
        "--fix xi=2.4 --by fish -o out"
    )
    expected = fishinfer.fit(tracks, "persistent-turn", method="paper", fixed={"xi": 2.4})
    assert code == 0
    assert "biased" in out
    saved = fishinfer.load_model(tmp_path / "out/model.json")
    assert saved.parameters == pytest.approx(expected.model.parameters, rel=1e-4)
    assert pd.read_csv(tmp_path / "out/per_fish.csv")["fish"].nunique() == 2
    assert (tmp_path / "out/figures/trends_fish_speed.png").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method moments", "Unknown method 'moments'"),
        ("--model boids", "Unknown model family 'boids'"),
        ("--by tank", "Cannot fit by 'tank'"),
        ("--fix xi", "NAME=VALUE"),
        ("--fix xi=1 --fix xi=2", "xi is given twice"),
    ],
)
def test_a_bad_flag_gets_one_line_and_no_folder(run, tmp_path, flags, cause):
    code, _, error = run(f"fit missing.csv {flags} -o out")
    assert code == 1
    assert cause in error
    assert len(error.strip().splitlines()) == 1
    assert not (tmp_path / "out").exists()


def test_assignments_keep_their_values_whole():
    given = [" k_v = 8 ", "neighbourhood=all,blind=1.5"]
    assert assignments(given) == {"k_v": "8", "neighbourhood": "all,blind=1.5"}
    assert assignments(None) == {}
