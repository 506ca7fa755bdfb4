"""The first check on anything that a policy or a command names."""

from operator import index
from typing import Any

from emsactors.domain.errors import PolicyError


def numbered(given: Any, count: int, what: str) -> int:
    """A row number. A negative one would else count from the end in silence."""
    try:
        if 0 <= (number := index(given)) < count:
            return number
    except TypeError:
        pass
    raise PolicyError(f"There is no {what} {given!r}. Give its number, from 0 to {count - 1}.")
