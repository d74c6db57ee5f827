"""Compiled loops over gene trees. Each has a plain reference in the tests."""
