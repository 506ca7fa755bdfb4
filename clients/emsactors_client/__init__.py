"""A client for `emsactors serve`, whose calls mirror those of `emsactors.Simulation`.

It imports neither Mesa nor CVXPY. The public names are listed in `__init__.pyi`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
