"""Draws every request of a run in advance."""
