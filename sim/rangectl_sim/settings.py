"""The [simulation] table of a range file. With no keys it is the default echoing site."""

import math
from typing import Any

from pydantic import Field, model_validator

from rangectl.core.schema import (
    Decibels,
    Delay,
    Duration,
    Length,
    Offset,
    Table,
)
from rangectl_sim.analyzer_settings import AnalyzerModel
from rangectl_sim.faults import Mishap
from rangectl_sim.pedestal_settings import PedestalModel
from rangectl_sim.scene.antennas import Antenna, Horn
from rangectl_sim.scene.room import Room

DEFAULT_HEIGHT_M = 4.1
USUAL_SCATTERERS = [
    {"x": "3 m", "y": "4 m", "level_db": -5},
    {"x": "-2.5 m", "y": "-1.5 m", "level_db": -7},
    {"x": "1 m", "y": "-5 m", "level_db": -4},
]
USUAL_STANDARD = {"aperture": "0.2 m", "gain_dbi": 15}


class Scatterer(Table):
    """A point of reflection, in the range's coordinates."""

    x_m: Offset = Field(alias="x")
    y_m: Offset = Field(alias="y")
    z_m: Offset = Field(default=0.0, alias="z")
    level_db: Decibels = -6.0  # against free space over the same length of path
    phase_deg: float = 180.0
    twist_deg: float = 0.0  # how far it turns the polarisation


class Ground(Table):
    """A flat ground. The antennas' heights above it are the range's own keys."""

    present: bool = True
    level_db: Decibels = -2.0


class Cable(Table):
    delay_s: Duration = Field(default=41e-9, alias="delay")
    loss_db: Decibels = 5.0  # at 1 GHz, growing as the root of frequency


class Amplifier(Table):
    gain_db: Decibels
    delay_s: Duration = Field(default=0.0, alias="delay")


class Leakage(Table):
    """A path round the antennas, the same at every angle."""

    level_db: Decibels  # as the analyzer reads it
    delay_s: Duration = Field(alias="delay")


class Drift(Table):
    db_per_hour: Decibels = 0.0
    delay_per_hour_s: Delay = Field(default=0.0, alias="delay_per_hour")


class SceneSettings(Table):
    seed: int = Field(default=1, ge=0)
    noise_dbm: Decibels = -95.0  # of one reading, before averaging
    source: Antenna | None = None  # by default a horn of the range's source_aperture
    antenna: Antenna = Horn.parse({"bandwidth": "4 GHz"})
    standard: Antenna = Horn.parse(USUAL_STANDARD)
    near_field: bool | None = None  # the direct path in full; a dry run decides, if it is not given
    room: Room | None = None
    ground: Ground = Ground()  # out of doors; a room has its floor
    scatterers: list[Scatterer] = Field([*map(Scatterer.parse, USUAL_SCATTERERS)], max_length=200)
    cable: Cable = Cable()
    amplifiers: list[Amplifier] = [Amplifier.parse({"gain_db": 20, "delay": "1.5 ns"})]
    leakage: Leakage | None = None
    drift: Drift = Drift()
    faults: list[Mishap] = []
    analyzer: AnalyzerModel = AnalyzerModel()
    pedestal: PedestalModel = PedestalModel()

    @model_validator(mode="before")
    @classmethod
    def _indoors(cls, keys: Any) -> Any:
        """The usual scatterers would stand outside a room."""
        return {"scatterers": [], **keys} if isinstance(keys, dict) and "room" in keys else keys


class Site(Table):
    """The keys of the range file itself that shape the scene."""

    distance_m: Length = Field(default=20.0, alias="distance")
    source_height_m: Length | None = Field(default=None, alias="source_height")
    antenna_height_m: Length | None = Field(default=None, alias="antenna_height")
    source_aperture_m: Length = Field(default=0.15, alias="source_aperture")
    first_echo_m: Length | None = Field(default=None, alias="first_echo")
    match: dict[str, Any] | None = None  # which says what port the test antenna is on
    rolls: bool = False  # roll over azimuth, as the positioner's keys say

    @property
    def height_m(self) -> float | None:
        """Of both antennas over a level floor.

        At their geometric mean the bounce has the real one's extra path, √(d² + 4·h₁·h₂) − d.
        """
        heights_m = [h for h in (self.source_height_m, self.antenna_height_m) if h is not None]
        return math.sqrt(heights_m[0] * heights_m[-1]) if heights_m else None
