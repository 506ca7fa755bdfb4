"""Finding the header among a table's first rows."""

import re
from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass

from emsactors.inputs.tables.cells import normalise, tidy

SAMPLE_ROWS = 100

_NUMBER = re.compile(r"[-+]?[\d.,]*\d")


@dataclass(frozen=True)
class Header:
    index: int
    """Its place among the rows that were searched."""
    cells: list[str]
    matches: int
    """How many of the expected names it holds."""
    usual_length: int
    """The commonest number of cells in the rows below."""

    @property
    def width(self) -> int:
        return _extent(self.cells)

    @property
    def is_words(self) -> bool:
        return _is_words(self.cells)


def find_header(sample: Sequence[Sequence[str]], expect: Set[str]) -> Header | None:
    """The row that names most expected columns, or else the first as wide as the data."""
    tidied = ([tidy(cell) for cell in row] for row in sample)
    rows = {index: row for index, row in enumerate(tidied) if any(row)}
    if not rows:
        return None
    matches = {
        index: len(expect & {normalise(cell) for cell in row}) if expect else 0
        for index, row in rows.items()
    }
    index = max(matches, key=matches.__getitem__)
    if matches[index] < 2:
        by_shape = _by_shape(rows)
        # One name alone may as well be a title, or a value in the data.
        is_title = _filled(rows[index]) < 2 and _is_words(rows[by_shape])
        if not matches[index] or index > by_shape or is_title or matches[by_shape]:
            index = by_shape
    lengths = Counter(len(row) for below, row in rows.items() if below > index)
    usual = lengths.most_common(1)[0][0] if sum(lengths.values()) else len(rows[index])
    return Header(index, rows[index], matches[index], usual)


def _by_shape(rows: dict[int, list[str]]) -> int:
    extents = Counter(_extent(row) for row in rows.values() if _filled(row) > 1)
    width = max(extents, key=lambda extent: (extents[extent], extent), default=1)
    full = [i for i, row in rows.items() if _extent(row) >= width and _filled(row) > width / 2]
    if not full:
        return max(rows, key=lambda index: _filled(rows[index]))
    if _is_words(rows[full[0]]):
        return full[0]
    # A row with numbers is data under a narrow header, or a note such as "Year, 2020".
    above = [i for i, row in rows.items() if i < full[0] and _filled(row) > 1 and _is_words(row)]
    below = [i for i in full[1:4] if _is_words(rows[i])]
    return (above[-1:] or below or full)[0]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _extent(row: list[str]) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell), default=0)


def _is_words(row: list[str]) -> bool:
    return not any(map(_NUMBER.fullmatch, row))
