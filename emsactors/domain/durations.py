"""Distributions of the time that a step takes."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from emsactors.domain.base import Amount, Frozen, Positive

# The ways in which each distribution may be written.
FORMS: dict[str, list[tuple[str, ...]]] = {
    "constant": [("mean",)],
    "exponential": [("mean",)],
    "gamma": [("mean", "sd"), ("mean", "shape"), ("shape", "scale")],
    "lognormal": [("mean", "sd")],
    "uniform": [("low", "high")],
    "empirical": [("values",), ("values", "weights")],
}


class Duration(Frozen):
    """A time in minutes. A bare number is a constant."""

    dist: Literal["constant", "exponential", "gamma", "lognormal", "uniform", "empirical"]
    mean: Amount | None = None
    sd: Positive | None = None
    """Of the duration itself, also for `lognormal`: not of its logarithm."""
    shape: Positive | None = None
    scale: Positive | None = None
    low: Amount | None = None
    high: Amount | None = None
    values: tuple[Amount, ...] | None = None
    weights: tuple[Amount, ...] | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_shorthand(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            renamed = {"value": "mean", "min": "low", "max": "high"}
            keys = {renamed.get(key, key): value for key, value in given.items()}
            if len(keys) < len(given):
                raise ValueError("one figure is given under two names. Remove one.")
            if keys.get("dist") in ("log-normal", "log_normal"):
                keys["dist"] = "lognormal"
            return keys
        return given if isinstance(given, Duration) else {"dist": "constant", "mean": given}

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = {name for name, value in self if value is not None} - {"dist"}
        if all(given != set(form) for form in FORMS[self.dist]):
            forms = ", or ".join(" and ".join(form) for form in FORMS[self.dist])
            found = ", ".join(sorted(given)) or "nothing"
            raise ValueError(f"{self.dist} takes {forms}, but was given {found}.")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}). Swap them.")
        if self.dist in ("gamma", "lognormal") and self.mean == 0:
            raise ValueError(f"{self.dist} needs a mean above 0. For no time at all, write 0.")
        if self.values == ():
            raise ValueError("values is empty. List the observed minutes.")
        weights = self.weights
        if weights is not None and (len(weights) != len(self.values or ()) or not any(weights)):
            raise ValueError("give one weight for each value, and not all zero.")
        return self

    @property
    def mean_min(self) -> float:
        if self.values:
            weights = self.weights or (1.0,) * len(self.values)
            return sum(v * w for v, w in zip(self.values, weights, strict=True)) / sum(weights)
        if self.low is not None and self.high is not None:
            return (self.low + self.high) / 2
        if self.shape and self.scale:
            return self.shape * self.scale
        return self.mean or 0.0


NO_TIME = Duration(dist="constant", mean=0)
