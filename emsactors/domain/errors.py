"""What goes wrong, in words that a user can act on."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from numbers import Real
from typing import Any, cast


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class RowError(InputError):
    """A fault in one row of a table. A loader that knows the file adds its name and row."""

    def __init__(self, key: str, index: int, cause: str) -> None:
        super().__init__(key, index, cause)
        self.key, self.index, self.cause = key, index, cause

    def __str__(self) -> str:
        return f"{self.key}, entry {self.index + 1}: {self.cause}"


class PolicyError(InputError):
    """A policy or a command asked for something that the rules forbid."""


class Infeasible(InputError):
    """No plan can meet the constraints. The message says why, and what would do."""


class SolveError(RuntimeError):
    """The solver failed, or stopped before it had a plan. One may still exist."""


class ScenarioWarning(UserWarning):
    """The input can be used, but the figures may not mean what the user thinks."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choices."""
    names = list(known)
    lowered = {name.lower(): name for name in names}
    close = get_close_matches(word.lower(), lowered, n=1)
    if close:
        return f"Did you mean '{lowered[close[0]]}'?"
    return f"Use one of: {listed(names, 20)}." if names else "There are none to choose from."


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short where there are many."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: float, noun: str) -> str:
    return f"{round(count, 4):,.12g} {noun}{'s' * (count != 1)}"


def whole(name: str, value: Any, least: int) -> int:
    """A whole number of at least `least`, or an error that names it."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < least or value % 1:
        raise InputError(f"{name} is {value!r}. Give a whole number of {least} or more.")
    return int(cast("int", value))


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Also note each warning, once, so that it can be stored with the results."""
    notes: list[str] = []
    token = _collectors.set((*_collectors.get(), notes))
    try:
        yield notes
    finally:
        _collectors.reset(token)


def stop_collecting() -> None:
    """For a copied context, whose warnings its owner will pass on or drop."""
    _collectors.set(())


def warn(message: str) -> None:
    for notes in _collectors.get():
        if message not in notes:
            notes.append(message)
    warnings.warn(message, ScenarioWarning, stacklevel=3)


def require_unique(key: str, ids: Collection[str]) -> None:
    if len(set(ids)) == len(ids):
        return
    seen: set[str] = set()
    for index, name in enumerate(ids):
        if name in seen:
            raise RowError(key, index, f"duplicate id '{name}'. Give each row an id of its own.")
        seen.add(name)


def require_known(key: str, names: Iterable[str | None], kind: str, known: Iterable[str]) -> None:
    """Refuse the first name in a column that refers to nothing. Blanks pass."""
    choices = dict.fromkeys(known)
    for index, name in enumerate(names):
        if name and name not in choices:
            raise RowError(key, index, f"unknown {kind} '{name}'. {suggest(name, choices)}")
