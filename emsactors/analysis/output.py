"""A folder of results that appears whole, or not at all."""

import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from secrets import token_hex
from typing import Any

from emsactors.domain.errors import InputError, listed


def write_json(path: Path, content: Any, indent: int | None = 2) -> None:
    path.write_text(json.dumps(content, indent=indent, allow_nan=False) + "\n", encoding="utf-8")


@contextmanager
def output_folder(
    out: str | PathLike[str], names: Collection[str], marker: str, overwrite: bool
) -> Iterator[Path]:
    """Yields a hidden folder to write in, and moves its files into `out` at the end.

    `names` are all that such results may hold, and `marker` the one that only they have.
    Other files in `out` are left alone.
    """
    target = Path(out)
    _refuse_to_overwrite(target, names, marker, overwrite)
    staging = (target if target.is_dir() else target.parent) / f".partial-{token_hex(4)}"
    try:
        staging.mkdir(parents=True)
        yield staging
        _refuse_to_overwrite(target, names, marker, overwrite)
        _publish(staging, target, names, marker)
    except OSError as error:
        raise InputError(f"the results could not be saved in {target}: {error}") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _refuse_to_overwrite(
    target: Path, names: Collection[str], marker: str, overwrite: bool
) -> None:
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file. Give a folder for the results.")
    present = sorted(name for name in names if (target / name).exists())
    if present and marker not in present:
        raise InputError(
            f"{target} already holds {listed(present)}, which these results would replace. "
            "Choose another folder."
        )
    if present and not overwrite:
        raise InputError(
            f"{target} already holds {marker}. Choose another folder, or pass --overwrite."
        )


def _publish(staging: Path, target: Path, names: Collection[str], marker: str) -> None:
    if not target.exists():
        staging.rename(target)
        return
    fresh = sorted(staging.iterdir(), key=lambda path: path.name == marker)
    old = staging / ".old"
    old.mkdir()
    moves = [
        (target / n, old / n) for n in sorted(names, key=marker.__ne__) if (target / n).exists()
    ]
    moves += [(path, target / path.name) for path in fresh]
    done = 0
    try:
        for source, destination in moves:
            source.replace(destination)
            done += 1
    except BaseException:
        # On Windows a file that is open in a spreadsheet cannot move. The old results go back.
        for source, destination in reversed(moves[:done]):
            destination.replace(source)
        raise
