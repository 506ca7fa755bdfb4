"""Comparisons and fleet sizes, as tables and as plots."""
