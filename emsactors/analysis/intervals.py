"""95% confidence intervals over independent replications."""

from typing import Any

import numpy as np
import pandas as pd

from emsactors.domain.arrays import Floats

SHARES = ("within_", "utilisation", "share_", "coverage", "response_rate")


def t_quantile(count: Any) -> Floats:
    """Student's 97.5% point for each sample size; NaN below two."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.where(np.asarray(count) > 1, count - 1, np.nan), 0.975))


def mean_intervals(samples: pd.DataFrame) -> pd.DataFrame:
    """`mean`, `low` and `high` of each column, over the rows in which it has a value."""
    mean, count = samples.mean(), samples.count()
    half = t_quantile(count) * samples.std() / np.sqrt(count) if len(samples) > 1 else np.nan
    return pd.DataFrame({"mean": mean, "low": mean - half, "high": mean + half})


def ratio_intervals(parts: Floats, wholes: Floats) -> tuple[Floats, Floats, Floats]:
    """Σ part / Σ whole down each column, with its interval by the delta method.

    There is no interval unless two replications have something to count.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio, count = parts.sum(axis=0) / wholes.sum(axis=0), len(parts)
        variance = ((parts - ratio * wholes) ** 2).sum(axis=0) * count / np.float64(count - 1)
        half = t_quantile((wholes > 0).sum(axis=0)) * np.sqrt(variance) / wholes.sum(axis=0)
    return ratio, ratio - half, ratio + half


def is_share(metric: str) -> bool:
    return any(word in metric for word in SHARES)


def possible(intervals: pd.DataFrame) -> pd.DataFrame:
    """Intervals of metrics, cut off at 0, and at 1 for shares. Not for differences."""
    top = [1.0 if is_share(str(name)) else np.inf for name in intervals.index]
    return intervals.assign(low=intervals.low.clip(lower=0), high=np.minimum(intervals.high, top))


def as_json(intervals: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """JSON has no NaN, so what cannot be known is null."""
    return {
        str(name): {
            "mean": None if np.isnan(mean) else float(mean),
            "ci95": None if np.isnan(low) else [float(low), float(high)],
        }
        for name, mean, low, high in intervals[["mean", "low", "high"]].itertuples()
    }
