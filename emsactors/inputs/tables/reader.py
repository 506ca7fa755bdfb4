"""Telling a table's format from its content."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection

from emsactors.domain.errors import InputError
from emsactors.inputs.tables.cells import normalise
from emsactors.inputs.tables.delimited import read_delimited
from emsactors.inputs.tables.encodings import open_text
from emsactors.inputs.tables.geojson import read_geojson
from emsactors.inputs.tables.table import Table
from emsactors.inputs.tables.workbook import read_workbook

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF-": "a PDF",
    b"PAR1\x15": "a Parquet file",
    b"\0\0\x27\x0a": "a shapefile",
    b"SQLite format 3": "a database or GeoPackage",
}


def read_table(
    data: bytes,
    name: str,
    *,
    expect: Collection[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    max_bytes: int | None = None,
    lenient: bool = False,
) -> Table:
    """Read CSV or its kin, .xlsx or GeoJSON points, packed with gzip or not.

    `name` is for messages. `expect` holds column names that help to find the header and the
    sheet. `max_bytes` caps the unpacked size. With `lenient`, rows that do not fit the header
    are listed in `set_aside` instead of being an error.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'{name}: `decimal` is \'{decimal}\'. Set it to "." or ",".')
    wanted = {normalise(column) for column in expect} - {""}
    data = unpack(data, name, max_bytes)
    if data.startswith(_ZIP):
        _check_workbook(data, name, max_bytes)
        return read_workbook(data, name, wanted, decimal, sheet, lenient)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{name}: this is {kind}. Save it as CSV, .xlsx or GeoJSON.")
    with open_text(data, name, encoding) as stream:
        opening = stream.read(1024).lstrip()
        stream.seek(0)
        if re.match(r'\{\s*["}]', opening):
            return read_geojson(stream.read(), name, decimal, lenient)
        if re.match(r"<(\?xml|!doctype|html|table)|\[\s*\{", opening, re.IGNORECASE):
            raise InputError(
                f"{name}: this is a web page, XML or plain JSON. Save it as CSV, .xlsx or GeoJSON."
            )
        return read_delimited(stream, name, wanted, decimal, lenient)


def unpack(data: bytes, name: str, max_bytes: int | None = None) -> bytes:
    """The content of a gzip file, or any other file as it is."""
    if not data.startswith(_GZIP):
        _check_size(len(data), name, max_bytes)
        return data
    content = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while chunk := stream.read(1 << 20):
                content.write(chunk)
                _check_size(content.tell(), name, max_bytes)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{name}: the gzip file is damaged or cut short. Copy or pack it again."
        ) from None
    return content.getvalue()


def _check_workbook(data: bytes, name: str, max_bytes: int | None) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(f"{name}: the workbook is damaged or cut short. Save it again.") from None
    if not any(part.filename == "xl/workbook.xml" for part in parts):
        raise InputError(
            f"{name}: this is a zip archive, but not an .xlsx workbook. "
            "Unpack it, or save the table as CSV or .xlsx."
        )
    # zipfile reads no more of a part than its declared size.
    _check_size(sum(part.file_size for part in parts), name, max_bytes)


def _check_size(size: int, name: str, max_bytes: int | None) -> None:
    if max_bytes is not None and size > max_bytes:
        raise InputError(
            f"{name}: unpacked, the file is over the limit of {max_bytes:,} bytes. "
            "Leave out rows or columns that are not needed."
        )
