import subprocess
import sys

import pytest

from fishinfer.cli import main

TEXT = "X1\tY1\tProbId1\tX2\tY2\tProbId2\t\n10\t20\t1\t30\t40\t1\n11\t0\t1\tNaN\tNaN\tNaN\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "[red]t.txt").write_text(TEXT)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return run


def test_convert_writes_the_tidy_table(run, tmp_path):
    code, out, _ = run("convert [red]t.txt --fps 10 --scale 0.5 --stimulus 2 -o t.csv")
    assert code == 0 and "[red]t: 2 fish" in out and "scale: 0.5 cm per unit: given" in out
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        "recording,frame,time,id,x,y,role",
        "[red]t,0,0.0,1,5.0,-10.0,fish",
        "[red]t,0,0.0,2,15.0,-20.0,stimulus",
        "[red]t,1,0.1,1,5.5,0.0,fish",
        "[red]t,1,0.1,2,,,stimulus",
    ]
    code, _, err = run("convert t.csv --fps 5 -o u.csv")
    assert code == 0 and err.startswith("Warning: t.csv: --fps gives 5")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("[red]t.txt -o t.csv", "[red]t.txt: the frame rate and the scale"),
        ("absent.txt -o t.csv", "absent.txt: No such file"),
        ("t.csv -o t.csv", "would be lost"),
        ("[red]t.txt --fps 0 -o t.csv", "--fps is 0"),
        ("[red]t.txt --fps 9 --scale 1 -o t.csv/u.csv", "t.csv is a file"),
    ],
)
def test_an_error_is_one_line_and_loses_nothing(line, cause, run, tmp_path):
    (tmp_path / "t.csv").write_text("earlier")
    code, out, err = run(f"convert {line}")
    assert (code, out, err.count("\n")) == (1, "", 1) and cause in err
    assert (tmp_path / "t.csv").read_text() == "earlier"


def test_help_loads_nothing_heavy():
    script = (
        "import sys, atexit; from fishinfer.cli import main;"
        "atexit.register(lambda: print({'jax', 'numpy', 'pandas'} & set(sys.modules)));"
        "main(['--help'])"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "convert" in out and out.endswith("set()\n")
