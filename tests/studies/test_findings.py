import numpy as np
import pandas as pd
import pytest
from scipy import stats

from emsactors import InputError, ScenarioWarning, Study, compare


def finding(evidence, share=1.0):
    study = Study("", "")
    study.add_finding("claim", "published", "here", evidence, share=share)
    return study.findings[0]


@pytest.mark.parametrize(
    ("evidence", "share", "verdict"),
    [
        ([2, 0.1], 1, "holds"),
        ([2, 0], 1, "undecided"),
        ([2, np.nan], 1, "undecided"),
        ([2, 1, -1], 1, "partly holds"),
        ([2, -1], 1, "does not hold"),
        ([1, 1, 1, -1], 0.75, "holds"),
        ([1, 1, 0, -1], 0.75, "undecided"),
        ([1, 0, -1, -1], 0.75, "does not hold"),
        ([True, np.True_], 1, "holds"),
        (pd.Series([False, False]), 1, "does not hold"),
        ([1e-12], 1, "undecided"),
        ([], 1, "undecided"),
    ],
)
def test_the_verdict_follows_the_cases(evidence, share, verdict):
    assert finding(evidence, share).verdict == verdict


def test_an_interval_counts_only_when_it_is_clear_of_zero():
    intervals = pd.DataFrame({"low": [0.1, -0.1, -3, np.nan], "high": [2, 9, -1, np.nan]})
    assert finding(intervals).cases == (True, None, False, None)


def test_intervals_are_students():
    gaps = [0.3, 1.1, -0.2, 0.9, 0.4]
    _, low, high = Study.intervals(pd.DataFrame({"gap": gaps})).iloc[0]
    assert (low, high) == pytest.approx(tuple(stats.ttest_1samp(gaps, 0).confidence_interval()))


def test_a_share_of_nothing_is_refused():
    with pytest.raises(InputError, match="share is 0"):
        finding([1], 0)


def test_a_failed_arm_stops_a_study():
    class Lost:
        def dispatch(self, view):
            raise InputError("no map")

    small = {
        "run.days": 0.1,
        "run.warmup_days": 0,
        "run.replications": 1,
        "relocation.policy": "home",
    }
    with pytest.warns(ScenarioWarning, match="no map"):
        comparison = compare("demo", {"dispatch.policy": ["nearest", Lost]}, small)
    with pytest.raises(InputError, match=r"failed: .*no map"):
        Study("", "").results_of(comparison)
