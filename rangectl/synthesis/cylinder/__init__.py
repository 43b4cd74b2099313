"""Cylindrical arrays: scanned beams, and nulls in an omnidirectional pattern."""
