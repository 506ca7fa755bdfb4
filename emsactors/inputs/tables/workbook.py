"""Excel workbooks."""

import datetime as dt
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Set
from itertools import chain, islice
from typing import Any

from emsactors.domain.errors import InputError
from emsactors.domain.words import listed, suggest
from emsactors.inputs.tables.builder import Builder
from emsactors.inputs.tables.cells import stored
from emsactors.inputs.tables.header import SAMPLE_ROWS, Header, find_header
from emsactors.inputs.tables.table import Table

_BATCH_ROWS = 2048
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
# SyntaxError is the base of the XML parsers' errors.
_DAMAGE = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, OSError, EOFError, TypeError)


def read_workbook(
    data: bytes,
    name: str,
    expect: Set[str],
    decimal: str | None,
    sheet: str | int | None,
    lenient: bool,
) -> Table:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that have no bearing on the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = _Book(data)
            title, header = _choose_sheet(book, name, expect, sheet)
            return _gather(book.rows(title), name, header, lenient).finish(decimal, True)
    except InputError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise InputError(
            f"{name}: the workbook cannot be read ({error}). Save it again as .xlsx or CSV."
        ) from error


class _Book:
    def __init__(self, data: bytes) -> None:
        from openpyxl import load_workbook

        self._values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        # A formula that was never calculated has no value, and must not pass for a blank.
        self._formulas = (
            load_workbook(io.BytesIO(data), read_only=True) if _has_uncalculated(data) else None
        )
        sheets = self._values.worksheets
        self.titles: list[str] = [sheet.title for sheet in sheets]
        self.visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    def rows(self, title: str) -> Iterator[list[str]]:
        values = _cells(self._values[title])
        if self._formulas is None:
            return ([_text(cell) for cell in row] for row in values)
        return (
            [
                _text(formula if cell.value is None and cell.data_type == "n" else cell)
                for cell, formula in zip(*pair, strict=True)
            ]
            for pair in zip(values, _cells(self._formulas[title]), strict=True)
        )


def _cells(sheet: Any) -> Any:
    # Some programs record the wrong extent, which would cut the table short.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _has_uncalculated(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.namelist():
            if part.startswith("xl/worksheets/"):
                with archive.open(part) as stream:
                    end = b""
                    while chunk := stream.read(1 << 20):
                        if _UNCALCULATED.search(end + chunk):
                            return True
                        end = chunk[-20:]
    return False


def _choose_sheet(
    book: _Book, name: str, expect: Set[str], sheet: str | int | None
) -> tuple[str, Header]:
    titles = book.visible if sheet is None else [_named_sheet(book.titles, sheet, name)]
    samples = {title: list(islice(book.rows(title), SAMPLE_ROWS)) for title in titles}
    headers = {t: header for t in titles if (header := find_header(samples[t], expect))}
    if not headers:
        raise InputError(f"{name}: the sheet is empty. It needs a header and at least one row.")
    merit = {title: (header.matches, header.width > 1) for title, header in headers.items()}
    best = [title for title in merit if merit[title] == max(merit.values())]
    if len(best) > 1:
        raise InputError(
            f"{name}: several sheets could hold the table: {listed(best)}. Set `sheet` to one."
        )
    return best[0], headers[best[0]]


def _named_sheet(titles: list[str], sheet: str | int, name: str) -> str:
    known = {str(place): title for place, title in enumerate(titles, 1)}
    known |= {title.strip().lower(): title for title in titles}
    if title := known.get(str(sheet).strip().lower()):
        return title
    raise InputError(
        f"{name}: `sheet` is '{sheet}', but there is no such sheet. {suggest(str(sheet), titles)}"
    )


def _gather(rows: Iterator[list[str]], name: str, header: Header, lenient: bool) -> Builder:
    builder = Builder(name, header, header.index + 1, lenient)
    body, number, length = islice(rows, header.index + 1, None), header.index + 2, len(header.cells)
    while batch := list(islice(body, _BATCH_ROWS)):
        # Cells cannot slip sideways in a sheet, so those beyond the header are notes.
        even = [list(islice(chain(row, [""] * length), length)) for row in batch]
        builder.add(range(number, number + len(batch)), even)
        number += len(batch)
    return builder


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # The format 00000 is how a sheet shows an id with leading zeros.
        style = cell.number_format or ""
        if len(style) > 1 and not style.strip("0") and value >= 0 and value == int(value):
            return str(int(value)).zfill(len(style))
        return stored(value)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\0", "")
