import doctest
from pathlib import Path

from emsactors.optimize import MODELS

PAGE = Path(__file__).parents[2] / "docs" / "models.md"


def test_the_examples_run_as_shown():
    results = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert results.attempted and not results.failed


def test_every_model_has_a_formulation():
    page = PAGE.read_text(encoding="utf-8")
    for name, model in MODELS.items():
        objective = "max " if model.maximise else "min "
        assert f"| `{name}` | {objective}" in page
        assert objective in model.__doc__
