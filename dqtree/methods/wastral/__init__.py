"""Weighted ASTRAL (Zhang and Mirarab 2022), searched by sweeps."""
