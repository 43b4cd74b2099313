"""Whole dry runs, judged against the truth of the simulator. Only these may see it."""
