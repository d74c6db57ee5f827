"""Compiled loops over gene trees that several methods use. Each has a plain reference in the tests."""
