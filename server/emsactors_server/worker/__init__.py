"""The process that holds one run. Only this package imports the simulation."""
