"""Patient transfers to be shared among crews, and the routes that result."""

from dataclasses import dataclass, fields

import numpy as np

from emsactors.domain.arrays import Flags, Floats, read_only
from emsactors.domain.errors import InputError
from emsactors.domain.words import listed

Route = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class RoutingProblem:
    """m crews and n transfers. Times are in minutes, all on one clock.

    A crew that is early waits. Lateness is the time by which loading begins after `closes`.
    Overtime is the time by which a crew, even one with no transfer, is back after `shift_end`.
    """

    opens: Floats  # [n] the window in which loading should begin
    closes: Floats  # [n]
    service_min: Floats  # [n] loading, the drive and unloading
    ready: Floats  # [m] when the crew can set off
    shift_end: Floats  # [m] inf for never
    first_min: Floats  # [m, n] from the crew's start place to a pickup
    first_km: Floats
    link_min: Floats  # [n, n] from one drop-off to another pickup
    link_km: Floats
    last_min: Floats  # [m, n] from a drop-off to the crew's depot
    last_km: Floats
    idle_min: Floats  # [m] from the crew's start place to its depot
    idle_km: Floats
    allowed: Flags  # [m, n]

    def __post_init__(self) -> None:
        n, m = np.size(self.opens), np.size(self.ready)
        shapes = [(n,)] * 3 + [(m,)] * 2 + [(m, n)] * 2 + [(n, n)] * 2 + [(m, n)] * 2
        for field, shape in zip(fields(self), [*shapes, (m,), (m,), (m, n)], strict=True):
            name = field.name
            values = read_only(getattr(self, name), bool if name == "allowed" else np.float64)
            if values.shape != shape and (values.size or 0 not in shape):
                raise InputError(
                    f"{name} has shape {values.shape}; {m} crews and {n} transfers need {shape}."
                )
            _check_numbers(name, values)
            object.__setattr__(self, name, values.reshape(shape))
        if (backwards := np.flatnonzero(self.closes < self.opens)).size:
            raise InputError(
                f"The window of transfer {listed(backwards)} closes before it opens. "
                "Give closes no earlier than opens."
            )
        if (stranded := np.flatnonzero(~self.allowed.any(axis=0))).size:
            raise InputError(
                f"No crew is allowed to take transfer {listed(stranded)}. Allow at least one."
            )


def _check_numbers(name: str, values: Floats) -> None:
    if name in ("closes", "shift_end"):
        sound, wanted = values > -np.inf, "times, or inf for never"
    elif name.endswith(("_min", "_km")):
        sound, wanted = (values >= 0) & (values < np.inf), "finite numbers, 0 or more"
    else:
        sound, wanted = np.isfinite(values), "finite times"
    if not sound.all():
        raise InputError(f"{name} holds {values[~sound][0]}. Give {wanted}.")


@dataclass(frozen=True, eq=False)
class RoutePlan:
    """Each crew's transfers in order, and what they cost."""

    routes: tuple[Route, ...]
    delay_min: float  # lateness plus overtime
    km: float  # driven empty; the loaded legs are the same in every plan
    starts: Floats  # [n] when loading is planned to begin
