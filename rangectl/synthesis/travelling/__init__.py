"""Travelling-wave arrays: synthesis, tolerances, layout and refit."""
