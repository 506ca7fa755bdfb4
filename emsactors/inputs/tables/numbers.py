"""Numbers with decimal points or commas, and with or without thousands separators."""

import re
from collections.abc import Callable, Iterable
from math import nan

import numpy as np

from emsactors.domain.arrays import Floats
from emsactors.inputs.tables.cells import SEPARATOR, STORED, Column, tidy_block

OTHER_MARK = {".": ",", ",": "."}

_DIGITS_TO_ONE = str.maketrans("23456789−–’\u2009", "11111111--' ")
_PLAIN_SIGNS = str.maketrans("−–", "--", " '’\u2009")
_PLAIN_BYTES = b"0123456789+-.eE \0" + STORED.encode()


def _pattern(mark: str) -> re.Pattern[str]:
    group = f"[ '{OTHER_MARK[mark]}]"
    # Groups are of three digits, or of two before the last as in India.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern("."), ",": _pattern(",")}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def marks_that_fit(text: str) -> str:
    """The decimal marks under which `text` is a number: none, one or both."""
    shape = text.translate(_DIGITS_TO_ONE)
    if _PATTERNS["."].fullmatch(shape) and shape.count(",") > 1:
        return "."
    return "".join(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(shape))


def marks_shown(column: Column, only_if_numeric: bool = False) -> set[str]:
    """The decimal marks that some cell of the column cannot be read without."""
    marks: set[str] = set()
    for block in column.blocks:
        if "." not in block and "," not in block:
            continue
        shapes = set(block.translate(_DIGITS_TO_ONE).replace("10", "11").split(SEPARATOR))
        typed = SEPARATOR.join(shape for shape in shapes if not shape.endswith(STORED))
        fits = [marks_that_fit(text) for text in tidy_block(typed) if text]
        if only_if_numeric and fits.count("") > len(fits) / 2:
            return set()
        marks.update(fit for fit in fits if len(fit) == 1)
    return marks


def parse_numbers(column: Column, settle: Callable[[int, str], str], plain: bool) -> Floats:
    """NaN for all but finite numbers.

    `settle` gives the decimal mark for a cell, by index and text, that reads both ways.
    `plain` says that it is known to be the point.
    """
    parts, start = [np.empty(0)], 0
    for block in column.blocks:
        values = _parse_plain(block) if plain or "." not in block else None
        if values is None:
            values = np.array(list(_parse_each(block, start, settle)))
        parts.append(values)
        start += len(values)
    numbers = np.concatenate(parts)
    numbers[np.isinf(numbers)] = nan
    return numbers


def is_plain(block: str) -> bool:
    """Whether float() reads the cells as a person would: it also takes 1_000 and nan."""
    return block.isascii() and not block.encode().translate(None, _PLAIN_BYTES)


def _parse_plain(block: str) -> Floats | None:
    if not is_plain(block):
        return None
    cells = block.split(SEPARATOR)
    if "" in cells:
        cells = [cell or "nan" for cell in cells]
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None


def _parse_each(block: str, start: int, settle: Callable[[int, str], str]) -> Iterable[float]:
    shapes = block.translate(_DIGITS_TO_ONE).split(SEPARATOR)
    fits: dict[str, str] = {}
    for index, (shape, text) in enumerate(zip(shapes, tidy_block(block), strict=True), start):
        if shape not in fits:
            fits[shape] = _fit(shape, text)
        mark = fits[shape] if len(fits[shape]) < 2 else settle(index, text)
        try:
            yield float(
                text.replace(OTHER_MARK[mark], "").replace(",", ".").translate(_PLAIN_SIGNS)
            )
        except (KeyError, ValueError):
            yield nan


def _fit(cell: str, text: str) -> str:
    if cell.endswith(STORED):
        return "."
    marks = marks_that_fit(text)
    return marks if _EITHER_WAY.fullmatch(text.translate(_DIGITS_TO_ONE)) else marks[:1]
