"""Gating, calibration and metrics: pure functions on arrays."""
