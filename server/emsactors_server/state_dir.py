"""The folder of journals, which one server at a time may use."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from emsactors.domain.errors import InputError
from emsactors_server.journal import DRAFT


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """The system lifts the lock when the process ends, however it ends."""
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "server.lock", timeout=0))
        except Timeout:
            raise InputError(
                f"--state-dir: another server is using {folder}. Stop it, or give another folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"--state-dir: cannot write in {folder}: {error.strerror}. Give another folder."
            ) from None
        for draft in folder.glob(f"*{DRAFT}"):  # of a run half made or half deleted
            shutil.rmtree(draft, ignore_errors=True)
        yield
