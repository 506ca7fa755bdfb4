"""A study script that simulates nothing."""

import pandas as pd

from emsactors import Study


def rerun(quick=False, jobs=1, progress=None):
    study = Study("Format 1", "Nothing was generated.", quick=quick)
    table = pd.DataFrame({"here": [5.5, 4.25], "±": [0.5, 0.25]}, pd.Index([4, 5], name="fleet"))
    study.add_table("response", "Mean response, min", table)
    study.add_finding("More ambulances respond sooner", "they do", "once in three", [1, -1, 0])
    study.notes.append("A case is a map.")
    return study
