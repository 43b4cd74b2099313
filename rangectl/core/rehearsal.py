"""What a dry run is told of the user's antenna, and what it makes of that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Subject:
    """The antenna to be measured. None means not known."""

    aperture_m: float | None = None
    azimuth_radius_m: float | None = None
    elevation_radius_m: float | None = None
    band_hz: tuple[float, float] | None = None  # where it is meant to work; may be one frequency
    polarisation: str = "vertical"
    is_sphere: bool = False  # whether it is scanned in enough cuts for a near-field transform


@dataclass(frozen=True)
class Assumptions:
    """What a simulator filled in, where the range file was silent."""

    keys: Mapping[str, Any] = field(default_factory=dict)  # as they would stand in [simulation]
    sentences: tuple[str, ...] = ()  # the same, for people
