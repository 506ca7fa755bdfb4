"""A table reads the same from a file, from a DataFrame, and from rows."""

import io

import pandas as pd
import pytest

import emsactors

TABLES = {
    "region.zones": 'id,x,y,weight_1,weight_2\n=a,0.1,1.234,1,3\n"b, é",2,-3,2,0',
    "region.stations": "id,x,y,capacity\nCentral,0.5,1.000,",
    "fleet.ambulances": "id,station\nA1,Central",
    "crews.shifts": "ambulance,start,end,days\nA1,22:00,06:00,mon-fri",
    "demand.calls": "id,time_min,x,y,transport,scene_min\n1,0.3,1,2,True,\n2,5,1,2,False,7",
    "transfers.requests": "id,booked_min,earliest_min,latest_min,from,to\nt,0,5,9,General,=a",
    "travel.matrix": "from,to,minutes\nCentral,=a,3.125",
}


@pytest.fixture
def town(tmp_path):
    return emsactors.init(tmp_path).parent


def rows(frame):
    return [{k: v for k, v in row.items() if v == v} for row in frame.to_dict("records")]


def indexed(frame):
    return frame.set_index(frame.columns[0])


@pytest.mark.parametrize("form", [pd.DataFrame, indexed, rows])
def test_every_table_reads_as_its_file_does(town, form):
    def load(tables):
        scenario = emsactors.load(town, tables | {"travel.kind": "matrix"})
        return scenario.model_dump_json(exclude={"travel": {"matrix": {"source"}}})

    for key, text in TABLES.items():
        (town / key).write_text(text, encoding="utf-8")
    given = {key: form(pd.read_csv(io.StringIO(text))) for key, text in TABLES.items()}
    assert load(given) == load({key: key for key in TABLES})


def test_a_fault_names_the_key_and_the_row(town):
    calls = pd.DataFrame({"id": ["a", "b"], "time_min": [1, -1], "x": 0, "y": 0})
    with pytest.raises(emsactors.InputError, match=r"demand\.calls, row 3: time_min of 'b' is -1"):
        emsactors.load(town, {"demand.calls": calls})


def test_a_series_is_a_list_and_never_a_traceback(town):
    rates = pd.Series([1.0, 3.0])
    assert emsactors.load(town, {"demand.calls_per_hour": rates}).demand.calls_per_hour == (1, 3)
    with pytest.raises(emsactors.InputError, match=r"run\.days"):
        emsactors.load(town, {"run.days": rates})
