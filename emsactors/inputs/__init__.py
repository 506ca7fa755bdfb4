"""Scenario files, tables and call logs, read into domain types."""
