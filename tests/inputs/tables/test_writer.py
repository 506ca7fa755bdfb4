import codecs
import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from emsactors.inputs.tables import read_table, write_table


def test_formulas_are_guarded_and_numbers_are_not():
    frame = pd.DataFrame(
        {
            "=type": pd.Categorical(["=EMS1", "-5", None]),
            "x": [-1.5, np.nan, 2.0],
            "n": pd.array([-3, None, 1], dtype="Int64"),
            "mixed": [-4, "@a,b", True],
        }
    )
    assert (
        write_table(frame) == b"'=type,x,n,mixed\n'=EMS1,-1.5,-3,-4\n'-5,,,\"'@a,b\"\n,2.0,1,True\n"
    )


def test_only_text_beyond_ascii_brings_a_mark():
    assert write_table(pd.DataFrame({"id": ["é"]})) == codecs.BOM_UTF8 + "id\né\n".encode()
    assert write_table(pd.DataFrame({"id": []})) == b"id\n"


TEXTS = st.builds(
    lambda start, rest: start + rest + "z",
    st.sampled_from(["=", "+", "-", "@", "\t", "\r", "'", "'=", '="', '"', "0", "é"]),
    st.text("a=,;|\"'\t\r\n ", max_size=6),
)


@settings(max_examples=40)
@given(st.lists(st.tuples(TEXTS, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_what_is_written_is_safe_and_reads_back(rows):
    data = write_table(pd.DataFrame(rows, columns=["id", "x"]))
    for row in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")):
        assert row[0][0] not in "=+-@\t\r"
    table = read_table(data, "t")
    assert list(zip(table.texts("id"), table.numbers("x").tolist(), strict=True)) == rows
