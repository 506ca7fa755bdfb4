from pathlib import Path

from emsactors.optimize import MODELS

PAGE = Path(__file__).parents[2] / "docs" / "models.md"


def test_every_model_has_a_formulation():
    page = PAGE.read_text(encoding="utf-8")
    for name, model in MODELS.items():
        objective = "max " if model.maximise else "min "
        assert f"| `{name}` | {objective}" in page
        assert objective in model.__doc__
