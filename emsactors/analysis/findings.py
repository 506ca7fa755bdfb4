"""A published claim, and what the data say of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from emsactors.domain.errors import InputError

Verdict = Literal["holds", "partly holds", "does not hold", "undecided"]
# Two figures that differ by less are the same figure, rounded differently.
TIE = 1e-9


@dataclass(frozen=True)
class Finding:
    """Each of `cases` is for the claim (True), against it (False), or undecided (None).

    The claim is that at least `share` of the cases are for it.
    """

    claim: str
    published: str
    ours: str
    cases: tuple[bool | None, ...]
    share: float = 1.0

    @classmethod
    def of(
        cls,
        claim: str,
        published: str,
        ours: str,
        evidence: pd.DataFrame | Iterable[float],
        share: float = 1.0,
    ) -> Self:
        """`evidence` has, for each case, a truth value, a margin, or an interval of a margin.

        A margin above 0 is for the claim. A margin of 0, NaN, or an interval (the columns `low`
        and `high`) that includes 0 is undecided.
        """
        if not 0 < share <= 1:
            raise InputError(f"share is {share:g}. Give a number above 0, and at most 1.")
        if isinstance(evidence, pd.DataFrame):
            low, high = evidence["low"].to_numpy(float), evidence["high"].to_numpy(float)
        else:
            truth = (bool, np.bool_)
            low = high = np.array([e - 0.5 if isinstance(e, truth) else e for e in evidence], float)
        cases = [
            True if a > TIE else False if b < -TIE else None for a, b in zip(low, high, strict=True)
        ]
        return cls(claim, published, ours, tuple(cases), share)

    @property
    def verdict(self) -> Verdict:
        needed = max(self.share * len(self.cases) - TIE, TIE)
        supporting, against = self.cases.count(True), self.cases.count(False)
        if supporting >= needed:
            return "holds"
        if len(self.cases) - against >= needed or not against:
            return "undecided"
        return "partly holds" if supporting > against else "does not hold"

    @property
    def tally(self) -> str:
        words = {True: "for", False: "against", None: "undecided"}
        counts = [f"{n} {word}" for case, word in words.items() if (n := self.cases.count(case))]
        return ", ".join(counts) or "no case"
