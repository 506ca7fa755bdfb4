"""Values that repeat by period of the day or week. Minute 0 is Monday 00:00."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from emsactors.domain.arrays import Floats, Ints
from emsactors.domain.base import Amount, Positive

DAY_MIN = 1440
WEEK_MIN = 7 * DAY_MIN
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def period_min(periods: int) -> int:
    """A multiple of seven periods spans a week, and any other number a day."""
    cycle = WEEK_MIN if periods % 7 == 0 else DAY_MIN
    if periods == 0 or cycle % periods:
        raise ValueError(
            f"{periods} periods divide neither a day nor a week evenly. Give, for example, "
            "24 or 12 values for a day, or 7 or 168 for a week."
        )
    return cycle // periods


def period_at(time_min: float, periods: int) -> int:
    return int(time_min // period_min(periods)) % periods


def periods_at(times_min: Floats, periods: int) -> Ints:
    return (times_min // period_min(periods)).astype(np.int64) % periods


def by_minute(profile: Sequence[float]) -> Floats:
    """The profile's value in each minute of a week."""
    return np.asarray(profile)[periods_at(np.arange(float(WEEK_MIN)), len(profile))]


def clock(time_min: float) -> str:
    """A moment as people say it, such as `Tue 07:30`."""
    day, minute = divmod(int(time_min), DAY_MIN)
    return f"{WEEKDAYS[day % 7].title()} {minute // 60:02}:{minute % 60:02}"


def _as_list(given: Any) -> Any:
    plain = given.tolist() if hasattr(given, "tolist") else given
    return plain if isinstance(plain, list | tuple) else [plain]


def _even(values: tuple[float, ...]) -> tuple[float, ...]:
    period_min(len(values))
    return values


AsList = BeforeValidator(_as_list)
Profile = Annotated[tuple[Amount, ...], AsList, AfterValidator(_even)]
PositiveProfile = Annotated[tuple[Positive, ...], AsList, AfterValidator(_even)]
