"""Which is better, and how many are needed? Comparisons, fleet sizes, and how they are run."""
