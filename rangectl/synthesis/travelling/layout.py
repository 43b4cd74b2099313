"""The copper of a travelling-wave array, as one outline."""

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.models.travelling_wave import TravellingWave


def outlines_mm(design: TravellingWave) -> tuple[Floats, Floats]:
    """The corners of the copper and of the board. The feed is at x = 0, and the axis at y = 0.

    A lead of the feed line runs from each end of the array to the board's edge.
    """
    strip, lead_m = design.built, design.half_wave_m / 2
    near_m, far_m = (lead_m + strip.centres_m + sign * strip.lengths_m / 2 for sign in (-1, 1))
    line_m, end_m = np.full(len(near_m), strip.feed_width_m), far_m[-1] + lead_m
    along_m = np.column_stack([near_m, near_m, far_m, far_m]).ravel()
    across_m = np.column_stack([line_m, strip.widths_m, strip.widths_m, line_m]).ravel() / 2
    upper_m = np.column_stack([[0, *along_m, end_m], np.pad(across_m, 1, mode="edge")])
    half_m = strip.widths_m.max() / 2 + lead_m
    board_m = np.array([[0, half_m], [end_m, half_m], [end_m, -half_m], [0, -half_m]])
    return 1e3 * np.vstack([upper_m, upper_m[::-1] * [1, -1]]), 1e3 * board_m
