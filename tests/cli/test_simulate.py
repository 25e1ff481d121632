import numpy as np
import pytest

from fishinfer import read, simulate
from fishinfer.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(["simulate", *line.split()])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("model", "flags", "request_"),
    [
        ("rummy-nose", "--set condition=C2 -o a.parquet", {"settings": {"condition": "C2"}}),
        (
            "zebrafish",
            "--arena circle:20 --set mu_u=9,13 --neighbourhood voronoi,blind=1 -o a.csv",
            {
                "arena": "circle:20",
                "settings": {"mu_u": [9, 13], "neighbourhood": "voronoi,blind=1"},
            },
        ),
        ("three-zone-mill", "--fish 6 -o a.csv", {"fish": 6}),
        ("zebrafish", "--tracking-noise 0.1 -o a.csv", {"tracking_noise": 0.1}),
    ],
)
def test_the_table_reads_back_as_what_python_gives(model, flags, request_, run):
    code, out, _ = run(f"{model} --duration 4 --fps 10 --runs 2 --seed 3 {flags}")
    assert code == 0 and out.startswith("2 runs of")
    expected = simulate(model, duration=4, fps=10, runs=2, seed=3, **request_)
    for written, made in zip(read(flags.split()[-1]), expected, strict=True):
        assert (written.name, written.ids, written.fps) == (made.name, made.ids, 10)
        assert (written.positions == made.positions).all()


def test_a_partner_is_read_with_the_usual_flags_and_marked_in_the_table(run, tmp_path):
    turn = np.arange(300) / 60
    pixels = 40 * np.c_[np.cos(turn), np.sin(turn)]
    np.savetxt("p.csv", pixels, delimiter=",", header="x,y", comments="")
    code, out, _ = run("zebrafish --partner p.csv --fps 30 --scale 0.5 --arena circle:45 -o a.csv")
    pair = read("a.csv")
    assert code == 0 and "1 fish beside 1 recorded" in out
    assert pair.positions[:, pair.ids.index(*pair.stimulus)] == pytest.approx(pixels / 2)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("guppy -o a.csv", "guppy: no such model"),
        ("zebrafish --set k_v -o a.csv", "NAME=VALUE"),
        ("zebrafish -o a.txt", ".csv or .parquet"),
        ("zebrafish --scale 2 -o a.csv", "Add --partner"),
        ("zebrafish --partner a.csv -o a.csv", "would be lost"),
        ("three-zone-mill --arena circle:9 -o a.csv", "use the arena open"),
    ],
)
def test_an_error_is_one_line_and_loses_nothing(line, cause, run, tmp_path):
    (tmp_path / "a.csv").write_text("earlier")
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (1, "", 1) and cause in err
    assert (tmp_path / "a.csv").read_text() == "earlier"
