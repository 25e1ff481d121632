import pandas as pd
import pytest

from fishinfer import FishinferError, FishinferWarning
from fishinfer.workflows.comparison.design_columns import groups_of, with_other_columns
from fishinfer.workflows.comparison.design_table import read_design_table

PLAIN = """file,group,warmth
data/a.csv,témoin,25.5
data/b.csv,témoin,26
data/c.csv,drug,24.5
data/d.csv,drug,27
"""
SEMICOLONS = PLAIN.replace(",", ";").replace(".5", ",5")


@pytest.fixture
def read(tmp_path):
    (tmp_path / "data").mkdir()
    for name in "abcd":
        (tmp_path / "data" / f"{name}.csv").touch()

    def design(content, fish=(2, 2, 2, 2)):
        source = content
        if isinstance(content, str | bytes):
            source = tmp_path / "design.csv"
            source.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_design_table(source, [tmp_path] * isinstance(source, pd.DataFrame))
        return table, *with_other_columns(groups_of(table), table, fish)

    return design


def assert_plain(table, design, notes):
    assert [path.name for path in table.files] == ["a.csv", "b.csv", "c.csv", "d.csv"]
    assert (design.groups, design.group.tolist()) == (("témoin", "drug"), [0, 0, 1, 1])
    assert design.covariates.to_numpy().ravel().tolist() == [25.5, 26, 24.5, 27]
    assert not design.repeated and not notes


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        SEMICOLONS.replace("\n", "\r\n").encode("cp1252"),
        f"sep=;\n{SEMICOLONS};;\n".encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", "   "),
        f"Trials of May, by group\n\n{PLAIN}".replace("26\n", "26\n,,\nfile,group,warmth\n"),
        PLAIN.replace("file,group", " File name , Treatment"),
        PLAIN.replace("data/", "data\\").replace("a.csv", "A.CSV").replace("b.csv", "b"),
        PLAIN.replace(".5", ".5 °C"),
        PLAIN.replace("warmth", "warmth,Notes").replace("26", '26,"late, and\nshy"'),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert_plain(*read(content))


def test_a_workbook_and_a_data_frame_read_the_same(read, tmp_path):
    read(PLAIN)
    frame = pd.read_csv(tmp_path / "design.csv")
    with pd.ExcelWriter(tmp_path / "design.xlsx") as book:
        pd.DataFrame({"about": ["May"]}).to_excel(book, sheet_name="cover")
        frame.to_excel(book, sheet_name="trials", startrow=2)
    assert_plain(*read(tmp_path / "design.xlsx"))
    assert_plain(*read(frame))
    assert_plain(*read(frame.set_index("file")))


@pytest.mark.parametrize("spelling", ["Drug", "drug.", "\uff44rug"])
def test_spellings_of_a_group_are_merged_aloud(read, spelling):
    with pytest.warns(FishinferWarning, match=f"'drug' and '{spelling}' were taken as one"):
        assert_plain(*read(PLAIN.replace("drug,27", f"{spelling} ,27")))


def with_column(name, cells):
    rows = [line.rpartition(",")[0] for line in PLAIN.splitlines()]
    return "\n".join(f"{row},{cell}" for row, cell in zip(rows, [name, *cells], strict=True))


@pytest.mark.parametrize(
    ("name", "cells", "subjects", "covariate"),
    [
        ("Pair ID", ["1", "2", "2.0", "1"], [0, 1, 1, 0], None),
        ("fish", "2323", [0, 1, 2, 3], [2, 3, 2, 3]),  # as many as were tracked
        ("fish", "7878", [0, 1, 0, 1], None),
        ("tank", "1212", [0, 1, 2, 3], ["1", "2", "1", "2"]),
        ("trial", "1234", [0, 1, 2, 3], None),
        ("title", "wxyz", [0, 1, 2, 3], None),
        ("age", ["7 dpf", "9 dpf"] * 2, [0, 1, 2, 3], [7, 9, 7, 9]),
        ("day", ["30 May", "2 June"] * 2, [0, 1, 2, 3], ["30 May", "2 June"] * 2),
    ],
)
def test_a_column_is_a_subject_a_number_a_category_or_a_name(
    read, name, cells, subjects, covariate
):
    _, design, notes = read(with_column(name, cells), fish=[2, 3, 2, 3])
    assert design.subject.tolist() == subjects
    assert design.covariates.to_dict("list").get(name) == covariate
    assert covariate or name in notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("file,group\n", "no rows"),
        (PLAIN.replace("group", "kind"), "no group column among 'file', 'kind'"),
        (PLAIN.replace("warmth", "Group"), "two columns are called"),
        (PLAIN.replace("b.csv,témoin", "b.csv,"), "row 3 has no group"),
        (PLAIN.replace("b.csv", "bb.csv"), "row 3 names 'data/bb.csv'.* Did you mean b.csv"),
        (PLAIN.replace("b.csv", "b" * 5000), "row 3 names"),
        (PLAIN.replace("data/c", "./data/a"), "rows 2 and 4 name the same file"),
        (PLAIN.replace("drug", "témoin"), "every file is in the group"),
        (PLAIN.replace("26", "n/a"), "row 3 has no warmth"),
        (PLAIN.replace("26", "warm"), "row 3 has 'warm' in the number column"),
        (PLAIN.replace("26", "79 °F").replace(".5", ".5 °C"), "row 3 has '79 °F'"),
        (PLAIN.replace(".5", ",5"), "row 2 has more cells"),
        (PLAIN.replace("26", '"26'), "row 3 has a quote that is not closed"),
        (PLAIN + "a,b,1\n" * 1000, "over the limit"),
    ],
    ids=lambda value: value[:40],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_its_row(read, content, cause):
    with pytest.raises(FishinferError, match=cause):
        read(content)
