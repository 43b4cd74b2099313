"""Designing arrays, and holding the designs against measurements."""
