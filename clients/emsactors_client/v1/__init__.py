"""The code generated from the contract `emsactors.v1`, by `python proto/generate.py`."""
