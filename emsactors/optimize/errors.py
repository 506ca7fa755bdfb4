"""The two ways in which a solve ends without a plan."""

from emsactors.domain.errors import InputError


class Infeasible(InputError):
    """No plan can meet the constraints. The message says why, and what would do."""


class SolveError(RuntimeError):
    """The solver failed, or stopped before it had a plan. One may still exist."""
