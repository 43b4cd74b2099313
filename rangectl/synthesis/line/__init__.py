"""Straight arrays and line sources, designed by their roots."""
