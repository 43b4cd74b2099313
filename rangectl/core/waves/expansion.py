"""A scan's far field as modes: what they are, where they hold, and how they were come by."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices, Mask
from rangectl.core.waves.modes import Modes

Validity = Callable[[Floats, Floats], Mask]  # (θ, φ) from θ and from φ
Doubts = dict[
    str, tuple[Modes, str]
]  # by error: modes under draws of it, as columns; and its basis


@dataclass(frozen=True, kw_only=True, eq=False)
class Expansion:
    """The modes have a column for each of the scan's frequencies, and are in its unit."""

    modes: Modes
    radius_m: float | None = None  # of the sphere that holds the antenna
    layout_deg: tuple[Floats, Floats] | None = None  # the scan's own two angles, before any cull
    valid: Validity | None = None  # None if they hold everywhere
    coverage: float = 1.0  # the share of the sphere that was read
    one_polarisation: bool = False  # the other was taken as zero
    probe: str | None = None  # as it was taken, if the modes are from a near field
    misfit_db: float | None = None  # rms, against the largest reading
    # The transform's own errors, for a frequency and an rms phase error in degrees.
    doubts: Callable[[float, float], Doubts] | None = None

    def with_frequencies(self, columns: Indices | Mask | list[int]) -> "Expansion":
        return replace(self, modes=Modes(self.modes.coefficients[..., columns]))

    def scaled(self, factor: Complexes | Floats | float) -> "Expansion":
        return replace(self, modes=Modes(np.asarray(self.modes.coefficients * factor)))
