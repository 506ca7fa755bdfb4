"""The folder of journals, which one server at a time may use."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from emsactors.domain.errors import InputError


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """The system lifts the lock when the process ends, however it ends."""
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = stack.enter_context((folder / "server.lock").open("ab"))
        except OSError as error:
            raise InputError(
                f"--state-dir: cannot write in {folder}: {error.strerror}. Give another folder."
            ) from None
        try:
            _lock(lock.fileno())
        except OSError:
            raise InputError(
                f"--state-dir: another server is using {folder}. Stop it, or give another folder."
            ) from None
        for draft in folder.glob("*.draft"):  # of a run that was never acknowledged
            draft.with_suffix(".position").unlink(missing_ok=True)
            draft.unlink()
        yield


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
