"""An antenna's reflection as it was read, with all that is known of its correction."""

from dataclasses import dataclass

from rangectl.core.arrays import Complexes, Floats

STANDARDS = {"open": 1.0, "short": -1.0, "load": 0.0}  # the reflection of each, if it is ideal


@dataclass(frozen=True, kw_only=True, eq=False)
class Reflection:
    """It has its own frequencies, and is never gated or scaled with the pattern."""

    freq_hz: Floats
    reading: Complexes
    port: int | None = None  # of the analyzer; None if it came from a file
    analyzer_corrected: bool | None = None  # whether its own calibration was on, if it said
    standards: Complexes | None = None  # (3, frequencies): `STANDARDS`, in the antenna's place
    standards_utc: str | None = None
