"""Antenna models: geometry in, pattern out. None has been checked against a field solver."""
