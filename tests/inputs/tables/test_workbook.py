import datetime as dt
import io

import pytest
from openpyxl import Workbook

from emsactors.domain.errors import InputError
from emsactors.inputs.tables import read_table


def workbook(formats=(), **sheets):
    book, saved = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, style in dict(formats).items():
            sheet[cell].number_format = style
    book.save(saved)
    return saved.getvalue()


def test_cells_keep_their_meaning():
    rows = [
        [],
        ["Stations"],
        ["ID", "x", "open", "start", "at"],
        [7.0, 1.234, True, dt.time(7, 30), dt.datetime(2020, 4, 7, 23, 53, 8)],
        [],
        [12, "2,5", False, dt.timedelta(hours=24), dt.date(2020, 4, 8), "a note"],
    ]
    table = read_table(workbook({"A6": "0000"}, one=rows), "t.xlsx", decimal=",")
    assert table.rows.tolist() == [4, 6]
    assert table.texts("id") == ["7", "0012"]
    assert table.numbers("x").tolist() == [1.234, 2.5]
    assert table.flags("open").tolist() == [1, 0]
    assert table.clock_minutes("start").tolist() == [450, 1440]
    assert table.times("at").wall.tolist() == [rows[3][4], dt.datetime(2020, 4, 8)]


def test_the_sheet_is_found_by_its_columns_or_named():
    data = workbook(
        Notes=[["Read me"]], Zones=[["id", "w"], ["z", 1]], Fleet=[["id", "at"], [1, 2]]
    )
    assert read_table(data, "t", expect=["id", "w"]).texts("id") == ["z"]
    assert read_table(data, "t", sheet="fleet").texts("id") == ["1"]
    assert read_table(data, "t", sheet=2).texts("id") == ["z"]
    with pytest.raises(InputError, match=r"Zones, Fleet. Set `sheet`"):
        read_table(data, "t", expect=["id"])
    with pytest.raises(InputError, match="Did you mean 'Zones'"):
        read_table(data, "t", sheet="zone")


def test_a_formula_without_a_value_is_not_a_blank():
    table = read_table(workbook(one=[["id", "capacity"], ["a", "=1+1"]]), "t")
    with pytest.raises(InputError, match=r"row 2: capacity is '=1\+1'"):
        table.numbers("capacity", blank_ok=True)


def test_a_workbook_is_capped_and_checked():
    data = workbook(one=[["id"], ["a"]])
    with pytest.raises(InputError, match="limit"):
        read_table(data, "t", max_bytes=len(data))
    with pytest.raises(InputError, match="cut short"):
        read_table(data[:-100], "t")
