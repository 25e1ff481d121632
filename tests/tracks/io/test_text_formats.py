"""Random recordings, written as each tracker writes them, read back whole and damaged."""

import re
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishinfer import FishinferError

FPS = 25


def lines(positions, header, line, lost=None):
    """One line per fish and frame. Lost fish get the line `lost`, or none."""
    rows = list(header)
    for (frame, fish), x in np.ndenumerate(positions[..., 0]):
        if template := (lost if np.isnan(x) else line):
            y = positions[frame, fish, 1]
            rows.append(template.format(f=frame, t=frame / FPS, n=fish + 1, x=x, y=y))
    return "\n".join(rows) + "\n"


def columns(positions, headers, lead, cells, lost):
    """One line per frame."""
    numbers = range(1, positions.shape[1] + 1)
    rows = [first + "".join(each.format(n=n) for n in numbers) for first, each in headers]
    for frame, fish in enumerate(positions):
        own = "".join(lost if np.isnan(x) else cells.format(x=x, y=y) for x, y in fish)
        rows.append(lead.format(f=frame, t=frame / FPS) + own)
    return "\n".join(row.lstrip("\t") for row in rows) + "\n"


class Format(NamedTuple):
    write: object
    title: str
    pixels: bool = True
    timed: bool = False
    one_fish: bool = False
    y_down: bool = False


def long(header, line, lost=None):
    return lambda positions: lines(positions, header, line, lost)


def wide(headers, lead, cells, lost):
    return lambda positions: columns(positions, headers, lead, cells, lost)


XY = "{x:.3f},{y:.3f}"
TABBED = XY.replace(",", "\t")
SEMI = XY.replace(",", ";")
FORMATS = {
    "tidy": Format(
        long(["time,id,x,y"], "{t},{n}," + XY, "{t},{n},NaN,NaN"), "tidy", False, timed=True
    ),
    "tidy-frames": Format(long(["frame,id,x,y"], "{f},{n}," + XY), "tidy", False),
    "wide": Format(wide([("time", ",x{n},y{n}")], "{t}", "," + XY, ",,"), "wide", False, True),
    "idtracker": Format(
        wide([("", "X{n}\tY{n}\tProbId{n}\t")], "", f"\t{TABBED}\t0.9", "\tNaN\tNaN\tNaN"),
        "idTracker",
    ),
    "idtrackerai": Format(
        long(
            ["frame,time,individual,x,y,probability"],
            "{f},{t},{n}," + XY + ",1.0",
            "{f},{t},{n},5.0,5.0,nan",
        ),
        "idtracker.ai",
        timed=True,
    ),
    "trex": Format(
        long(
            ["frame,X (cm),Y (cm),X#wcentroid (cm),Y#wcentroid (cm),missing,frame"],
            "{f},1.5,2.5," + XY + ",0,{f}",
            "{f},inf,inf,inf,inf,1,{f}",
        ),
        "TRex",
        pixels=False,
        y_down=True,
        one_fish=True,
    ),
    "deeplabcut": Format(
        wide(
            [
                ("scorer", ",DLC" * 6),
                ("individuals", ",fish{n}" * 6),
                ("bodyparts", ",tail" * 3 + ",body" * 3),
                ("coords", ",x,y,likelihood" * 2),
            ],
            "{f}",
            f",1.5,2.5,0.9,{XY},0.99",
            ",1.5,2.5,0.9,7.5,8.5,0.01",
        ),
        "DeepLabCut",
    ),
    "sleap": Format(
        long(
            ["track,frame_idx,instance.score,thorax.x,thorax.y,thorax.score"],
            "track_{n},{f},nan," + XY + ",0.9",
        ),
        "SLEAP",
    ),
    "fasttrack": Format(
        long(["xHead\tyHead\txBody\tyBody\timageNumber\tid"], "1\t2\t" + TABBED + "\t{f}\t{n}"),
        "FastTrack",
    ),
    "toxtrac": Format(
        long([], "{f}\t0\t{n}\t" + TABBED + "\t1", "{f}\t0\t{n}\t5.5\t6.5\t0"), "ToxTrac"
    ),
    "tracktor": Format(long([",frame,pos_x,pos_y,id"], "0,{f}.0," + XY + ",F{n}"), "Tracktor"),
    "ethovision": Format(
        long(
            [
                '"Number of header lines:";"5";',
                '"Subject name";"Subject 1";',
                '"";"";',
                '"Trial time";"Recording time";"X center";"Y center";"Area";',
                '"s";"s";"cm";"cm";"cm²";',
            ],
            "{t};{t};" + SEMI + ";1.5;",
            '{t};{t};"-";"-";"-";',
        ),
        "EthoVision",
        pixels=False,
        timed=True,
        one_fish=True,
    ),
    "animalta": Format(
        wide(
            [("Frame;Time", ";X_Arena0_Ind{n};Y_Arena0_Ind{n}")],
            "{f};{t:.2f}",
            ";" + SEMI,
            ";NA;NA",
        ),
        "AnimalTA",
        timed=True,
    ),
    "animalta-varying": Format(
        long(["Frame;Time;Arena;Ind;X;Y"], "{f};{t:.2f};0;{n};" + SEMI), "AnimalTA", timed=True
    ),
    "trackmate": Format(
        long(
            [
                "LABEL,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME",
                "Label,Track ID,X,Y,Z,T,Frame",
                ",,(pixel),(pixel),(pixel),(sec),",
            ],
            "ID{f},{n}," + XY + ",0.0,{t},{f}",
        ),
        "TrackMate",
        timed=True,
    ),
    "trackpy": Format(
        long(["frame,y,x,mass,frame,particle"], "{f},{y:.3f},{x:.3f},9,{f},{n}"), "trackpy"
    ),
    "3d-zef": Format(
        long([], "{f}, {n}, {x:.3f}, {y:.3f}, 4.0" + ", 7" * 14, "{f},{n},-1,-1,-1" + ",7" * 14),
        "3D-ZeF",
        pixels=False,
        y_down=True,
    ),
}


def swim(seed, form):
    random = np.random.default_rng(seed)
    shape = (random.integers(8, 40), 1 if form.one_fish else random.choice([1, 2, 3, 11]))
    positions = random.uniform(20, 60, (shape[1], 2)) + random.normal(0, 0.3, (*shape, 2)).cumsum(0)
    lost = random.random(shape) < 0.1
    lost[[0, 1, -1]] = False
    return np.where(lost[..., None], np.nan, positions.round(3))


def options(form):
    return ({} if form.timed else {"fps": FPS}) | ({"scale": 0.5} if form.pixels else {})


def expected(positions, form):
    scale = 0.5 if form.pixels else 1
    return positions * (scale, -scale if form.pixels or form.y_down else scale)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("formats") / "tracks.txt"


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_reads_back(name, seed, path, told):
    form = FORMATS[name]
    positions = swim(seed, form)
    path.write_text(form.write(positions), encoding="utf-8")
    recording, warned = told(path, **options(form))
    np.testing.assert_array_equal(recording.positions[..., :2], expected(positions, form))
    assert (recording.fps, recording.first_frame, warned) == (FPS, 0, "")
    assert form.title in recording.origins["format"]
    assert recording.dimensions == (3 if name == "3d-zef" else 2)


def damage(text, random):
    """One accident that a reader can notice, unlike a changed digit."""
    rows = text.splitlines(keepends=True)
    at, row = random.integers(len(text)), random.integers(len(rows))
    separator = random.choice([match.start() for match in re.finditer(r"[,;\t]", text)])
    line_end = random.choice([match.start() for match in re.finditer("\n", text)])
    match random.integers(7):
        case 0:
            return text[:at]
        case 1:
            return text[:at] + random.choice(["oops", '"', "\0\0", "\ufffd"]) + text[at:]
        case 2:
            return text[:separator] + text[separator + 1 :]
        case 3:
            return text[:separator] + text[separator] + text[separator:]
        case 4:
            return text[:line_end] + text[line_end + 1 :]
        case 5:
            return text[:separator] + "\n" + text[separator:]
    return "".join([*rows[:row], rows[row][: len(rows[row]) // 2] + "\n", *rows[row + 1 :]])


@pytest.mark.parametrize("name", FORMATS)
def test_damage_is_never_silent(name, path, told):
    for seed in (*range(36), 186, 296, 1036, 1051, 1115, 33083):  # the last hit headers and ends
        check_damaged(name, seed, path, told)


def check_damaged(name, seed, path, told):
    form = FORMATS[name]
    positions = swim(seed, form)
    path.write_text(damage(form.write(positions), np.random.default_rng(seed)), encoding="utf-8")
    try:
        recording, warned = told(path, **options(form))
    except FishinferError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
        return
    if not warned:
        # A file cut between two lines is a shorter recording, and nothing can tell.
        found, truth = recording.positions[..., :2], expected(positions, form)
        truth = truth[: recording.frames, : recording.fish if recording.frames == 1 else None]
        np.testing.assert_array_equal(found[:-1], truth[:-1])
        assert ((found[-1] == truth[-1]) | np.isnan(found[-1])).all()
        assert (recording.fps, recording.first_frame) == (FPS, 0)


@pytest.mark.parametrize(
    ("header", "lacking"),
    [
        ("X1,Y1,P", "probid1"),
        ("X1,Y1,ProbId1,X2Y2,ProbId2", "x2"),
        ("frame,individual,x,y,prob?ability2", "probability"),
    ],
)
def test_a_damaged_tracker_header_does_not_pass_for_a_plain_table(header, lacking, write, told):
    rows = "".join(f"{n}" + ",1" * header.count(",") + "\n" for n in range(9))
    with pytest.raises(FishinferError, match=f"no {lacking} column"):
        told(write(f"{header}\n{rows}"), fps=FPS, scale=0.5)


def cells(change):
    def apply(text):
        rows = [re.split("[,\t]", row) for row in text.splitlines()]
        return "".join(change(row, index) + "\n" for index, row in enumerate(rows))

    return apply


def marked(marker):
    return cells(lambda row, _: "\t".join(marker if c == "NaN" else c for c in row))


def after_header(make):
    return lambda text: text.replace("\n", "\n" + make(text.partition("\n")[0]) + "\n", 1)


def bare(text):
    return re.sub(r"[^,\t]", "", text.splitlines()[-1]) + "\n"


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: f"Hälterung à 24 °C\n{text}".encode("cp1252"),
    "decimal commas": cells(lambda row, _: ";".join(row).replace(".", ",")),
    "quoted decimal commas": cells(
        lambda row, _: ",".join(f'"{c}"' for c in row).replace(".", ",")
    ),
    "upper case": str.upper,
    "lower case": str.lower,
    "padded": cells(lambda row, _: ",".join(f"  {cell} " for cell in row)),
    "aligned by spaces": cells(
        lambda row, _: " ".join(
            f"{c or 'NA':>9}" for c in row[: len(row) - (row[-1] == "" and "X1" in row)]
        )
    ),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n", 5).replace("\n", "\n \n", 3),
    "bare separators": lambda text: after_header(lambda _: bare(text))(text) + 3 * bare(text),
    "title": lambda text: f"Trial 4, tank B; 12 May\nfps,25\n\n{text}",
    "wrapped header": lambda text: re.sub(r"^(\w+)", '"\\1\n"', text),
    "units row": after_header(lambda header: re.sub(r"[^,\t]+", "[a.u.]", header)),
    **{
        f"missing as {marker!r}": marked(marker)
        for marker in ("", "NA", "n/a", "#N/A", "null", "None", "-", "?", "inf", "-Inf", "-9999")
    },
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("name", ["tidy", "wide", "idtracker"])
def test_saved_differently_reads_the_same(name, saved_as, pair, write, told):
    form = FORMATS[name]
    pair[5, 0] = pair[9] = np.nan
    text = form.write(pair).replace(",,", ",NaN,").replace(",,", ",NaN,").replace(",\n", ",NaN\n")
    recording, warned = told(write(SAVED_AS[saved_as](text)), **options(form))
    np.testing.assert_array_equal(recording.positions, expected(pair, form))
    assert (recording.fps, recording.ids) == (FPS, ("1", "2"))
    assert bool(warned) == ("9999" in saved_as)


@pytest.mark.parametrize("lost", range(2, 12))
@pytest.mark.parametrize("name", ["tidy", "wide"])
def test_a_cut_off_last_line_is_dropped_with_a_warning(name, lost, pair, write, told):
    text = FORMATS[name].write(pair)
    recording, warned = told(write(text[:-lost]))
    whole, _ = told(write(text[: text.rindex("\n", 0, -1) + 1]))
    np.testing.assert_array_equal(recording.positions, whole.positions)
    assert "cut off and was dropped" in warned


@pytest.mark.parametrize("name", ["tidy", "wide", "idtracker"])
def test_text_in_a_number_column_is_reported_with_its_row(name, pair, write, told):
    text = "A title\n\n" + FORMATS[name].write(pair).replace("\n", "\n\n", 4)
    value = f"{pair[20, 1, 1]:.3f}"
    row = text[: text.index(value)].count("\n") + 1
    with pytest.raises(FishinferError, match=f"row {row} has 'ca. 40' in the number column '[yY]"):
        told(write(text.replace(value, "ca. 40", 1)), **options(FORMATS[name]))


def test_wrapped_cells_keep_their_unit_their_id_and_the_row_numbers(write, told):
    text = 'id,time,"x\n(mm)","y\n(mm)"\n"big\none",0,10,20\n"big\none",0.5,30,40\n'
    recording, _ = told(write(text))
    assert recording.ids == ("big one",)
    np.testing.assert_array_equal(recording.positions[:, 0], [[1, 2], [3, 4]])
    with pytest.raises(FishinferError, match="row 8 has 'far'"):
        told(write(text + "small,1,far,5\n"))


@pytest.mark.parametrize("name", ["3d-zef", "toxtrac"])
def test_one_odd_row_does_not_hide_a_headerless_format(name, pair, write, told):
    with pytest.raises(FishinferError, match="row 1 has 'about 0'"):
        told(write("about " + FORMATS[name].write(pair)), **options(FORMATS[name]))


def test_a_row_of_dashes_is_no_arena(pair, write, told):
    form = FORMATS["animalta-varying"]
    text = after_header(lambda _: "-;-;-;-;-;-")(form.write(pair))
    recording, _ = told(write(text), **options(form))
    np.testing.assert_array_equal(recording.positions, expected(pair, form))


def test_several_fish_without_ids_are_told_from_a_duplicate(pair, write, told):
    with pytest.raises(FishinferError, match=r"time 0 \(rows 2 and 3\) .* no ids tell"):
        told(write(lines(pair, ["time,x,y"], "{t}," + XY)))


def test_a_guessed_script_is_a_warning(pair, write, told):
    text = lines(pair, ["time,id,x,y"], "{t},большая рыба {n}," + XY)
    recording, warned = told(write(text.encode("cp1251")))
    assert recording.ids[0] == "большая рыба 1" and "read as cp1251" in warned


@pytest.mark.parametrize("marker", ["", "NA", "nan", "-"])
def test_a_missing_id_among_numbers_is_no_fish(marker, pair, write, told):
    recording, warned = told(write(FORMATS["tidy"].write(pair) + f"2,{marker},3.000,4.000\n"))
    np.testing.assert_array_equal(recording.positions, pair)
    assert "without an id were dropped: 1, from row 102" in warned


@pytest.mark.parametrize(("no", "yes"), [("0", "1"), ("False", "True"), ("", "1.0")])
def test_rows_flagged_as_interpolated_are_missing(no, yes, pair, write, told):
    pair[7, 1] = np.nan
    header, start = ["time,id,interpolated,x,y"], "{t},{n},"
    text = lines(pair, header, f"{start}{no},{XY}", f"{start}{yes},30.000,40.000")
    np.testing.assert_array_equal(told(write(text))[0].positions, pair)


def test_one_endless_row_is_refused(write, told):
    with pytest.raises(FishinferError, match="300,001 cells, past the limit"):
        told(write('"a",' * 300_000))
