"""Finds a study's script among the bundled scenarios, and runs it."""

from collections.abc import Callable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from runpy import run_path

from emsactors.analysis.output import output_folder
from emsactors.display.study import SUMMARY, Study
from emsactors.domain.errors import InputError, suggest
from emsactors.inputs.files import bundled_folder

STUDY_FILES = (SUMMARY, "tables", "plots")


def scripts() -> dict[str, Path]:
    paths = sorted((bundled_folder() / "studies").glob("[a-z]*.py"))
    return {path.stem.replace("_", "-"): path for path in paths}


def study(
    name: str,
    *,
    quick: bool = False,
    jobs: int = 1,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float, float], None] | None = None,
) -> Study:
    """Rerun a published experiment on a stand-in, and save it in `out` if that is given."""
    if name not in (known := scripts()):
        raise InputError(f"there is no study called '{name}'. {suggest(name, known)}")
    if jobs < 1:
        raise InputError(f"jobs is {jobs}. Give 1 or more.")
    with ExitStack() as stack:
        folder = out and stack.enter_context(output_folder(out, STUDY_FILES, SUMMARY, overwrite))
        conduct = run_path(str(known[name]))["conduct"]
        result: Study = conduct(quick, jobs, progress or (lambda done, total: None))
        if folder:
            result.write(Path(folder))
    return result
