"""What each column of a design table means: the group, the subject, or a covariate."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd
import pyarrow as pa

from fishinfer.core.arrays import Floats
from fishinfer.core.wording import listed
from fishinfer.tracks.io.cells import MISSING, BadCell, is_number, to_numbers
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.io.table import key
from fishinfer.workflows.comparison.design import Design
from fishinfer.workflows.comparison.design_table import Column, DesignTable, check_filled

MOST_GROUPS = 20
# The first of these that the table has says which rows show the same fish.
_SUBJECTS = ("subject", "pair", "shoal", "school", "fish", "individual", "animal", "id")
_SUFFIX = "(id|no|nr|num|number|name|code)?"
_LABELS = re.compile(
    "(tank|arena|batch|block|clutch|family|brood|cohort|line|strain|room|camera|setup|rig|"
    f"experimenter|observer|sex|date|{'|'.join(_SUBJECTS)}){_SUFFIX}"
)
_SERIAL = re.compile(f"(trial|run|replicate|rep|row|index|recording|video|unnamed0|){_SUFFIX}")
_REMARKS = re.compile("(note|comment|remark|description|observation)s?")
_SETTINGS = ("fps", "framerate", "scale", "tanksize")
_QUANTITY = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\d\s:/.,-][^\d]*)?")
_MONTH = re.compile("(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_UNKNOWN = MISSING - {"none", "nil", "null"}  # which are names for a control


def groups_of(table: DesignTable) -> Design:
    """The design of a table's rows by their groups alone."""
    labels, log = _labels(table.group, table), table.log
    group, names = pd.Series(labels).factorize()
    if len(names) < 2:
        raise log.error(f"every file is in the group {quoted(names[0])}. Give two or more groups.")
    if len(names) > MOST_GROUPS:
        raise log.error(
            f"{len(names)} groups is over the limit of {MOST_GROUPS}. The column "
            f"{quoted(table.group.name)} must hold the treatment; call that of the fish `subject`."
        )
    return Design(tuple(names), group, np.arange(len(group)))


def with_other_columns(
    design: Design, table: DesignTable, fish: Sequence[int | None]
) -> tuple[Design, list[str]]:
    """The subjects and covariates, and a sentence on each column that is not used as one.

    Args:
        fish: how many were tracked in each row's file, if it could be read.
    """
    subject, covariates, notes = design.subject, {}, []
    columns = [each for each in table.others if not _REMARKS.fullmatch(key(each.name))]
    counts = [each for each in columns if _counts_fish(each, fish)]
    if chosen := _subject_column([each for each in columns if each not in counts]):
        check_filled(chosen, table.lines, table.log, "Give fish that were tested once their own.")
        subject = pd.Series(_labels(chosen, table)).factorize()[0]
        columns.remove(chosen)
        if subject.max() + 1 < len(subject):
            notes.append(f"Rows with the same {chosen.name} were taken to show the same fish.")
    for column in columns:
        values = _covariate(column, table, column in counts)
        if values is None:
            notes.append(f"The column {column.name} only names or describes rows, and is not used.")
            continue
        covariates[column.name] = values
        if key(column.name) in _SETTINGS:
            notes.append(
                f"The column {column.name} does not set how files are read: --config does."
            )
    return Design(design.groups, design.group, subject, pd.DataFrame(covariates)), notes


def misspelling(name: str, names: Sequence[str]) -> str:
    """A question, if a group's name is nearly that of another."""
    close = get_close_matches(name, [other for other in names if other != name], 1, 0.8)
    return f" Is it a misspelling of {quoted(close[0])}?" if close else ""


def _counts_fish(column: Column, fish: Sequence[int | None]) -> bool:
    pairs = zip(column.cells, fish, strict=True)
    return all(count is None or _plain(cell) == str(count) for cell, count in pairs)


def _subject_column(columns: list[Column]) -> Column | None:
    return next(
        (c for name in _SUBJECTS for c in columns if re.fullmatch(name + _SUFFIX, key(c.name))),
        None,
    )


def _covariate(column: Column, table: DesignTable, is_count: bool) -> Floats | list[str] | None:
    """Numbers, or the labels of a category. None for serial numbers and free text."""
    name, filled = key(column.name), [c for c in column.cells if c.lower() not in _UNKNOWN]
    quantities = [_QUANTITY.fullmatch(cell) for cell in filled]
    units = Counter(found[2] or "" for found in quantities if found)
    months = any(_MONTH.match(unit) for unit in units)
    labels = months or (_LABELS.fullmatch(name) and not is_count)
    numeric = 2 * units.total() > len(filled) and not labels
    if len(set(filled)) == len(filled) and (not numeric or _SERIAL.fullmatch(name)):
        return None
    if not numeric and 2 * len(filled) < len(column.cells):
        return None
    blanked = Column(column.name, ["" if c.lower() in _UNKNOWN else c for c in column.cells])
    check_filled(blanked, table.lines, table.log, "Fill it in, or remove that column or row.")
    if not numeric:
        return _labels(column, table)
    unit = next((unit for unit, _ in units.most_common() if unit), "")
    cells = [cell.removesuffix(unit).strip() for cell in column.cells]
    try:
        numbers = to_numbers(pa.array(cells, pa.string()))
        if not np.isfinite(numbers).all():
            raise BadCell(int(np.argmin(np.isfinite(numbers))))
    except BadCell as bad:
        raise table.log.error(
            f"row {table.lines[bad.index]} has {quoted(column.cells[bad.index])} in the number "
            f"column {quoted(column.name)}. Write every number in one way, and in one unit."
        ) from None
    return numbers


def _labels(column: Column, table: DesignTable) -> list[str]:
    """Spellings that differ only in case, spacing or a full stop are one label: the commonest."""
    cells = [_plain(cell) for cell in column.cells]
    spellings: dict[str, list[str]] = {}
    for cell, _ in Counter(cells).most_common():
        spellings.setdefault(_folded(cell), []).append(cell)
    for each in spellings.values():
        if len(each) > 1:  # a warning, as the genotypes Aa and AA would be merged too
            table.log.warn(f"In {column.name}, {listed([*map(quoted, each)])} were taken as one.")
    return [spellings[_folded(cell)][0] for cell in cells]


def _folded(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().removesuffix(".")


def _plain(cell: str) -> str:
    """A spreadsheet may write the label 3 as 3.0, and 0.5 as 0,5."""
    cell = " ".join(cell.split())
    return re.sub(r"[.,]0+$", "", cell).replace(",", ".") if is_number(cell) else cell
