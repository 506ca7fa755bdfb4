"""Gymnasium environments for dispatch and relocation. They need the extra `gym`."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "The environments need Gymnasium. Install emsactors with its extra [gym].",
        name=error.name,
    ) from None

from emsactors_client.gym.dispatch import DispatchEnv
from emsactors_client.gym.relocation import RelocationEnv

__all__ = ["DispatchEnv", "RelocationEnv"]

gymnasium.register("emsactors/Dispatch-v0", f"{__name__}:DispatchEnv")
gymnasium.register("emsactors/Relocation-v0", f"{__name__}:RelocationEnv")
