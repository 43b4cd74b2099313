"""The emulated 8510's front-panel state, and its learn string."""

import zlib
from typing import Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from rangectl.core.arrays import Floats

LEARN_BYTES = 4390
LOWEST_HZ, HIGHEST_HZ = 45e6, 50e9


class Segment(BaseModel):
    start_hz: float = LOWEST_HZ
    stop_hz: float = HIGHEST_HZ
    points: int = 201

    @property
    def freq_hz(self) -> Floats:
        return np.linspace(self.start_hz, self.stop_hz, self.points)


class Panel(BaseModel):
    """The defaults are the factory state."""

    stimulus: Segment = Segment()
    segments: list[Segment] = []
    mode: Literal["RAMP", "STEP", "SINP", "LISFREQ"] = "RAMP"
    parameter: Literal["S11", "S12", "S21", "S22"] = "S11"
    power_dbm: float = 10.0
    averaging: int = 16
    averaged: bool = False
    corrected: bool = False
    time_domain: bool = False
    gated: bool = False
    gate_centre_s: float = 0.0
    gate_span_s: float = 1e-9
    gate_shape: Literal["MINI", "NORM", "WIDE", "MAXI"] = "NORM"
    window: Literal["MINI", "NORM", "MAXI"] = "NORM"

    @property
    def freq_hz(self) -> Floats:
        if self.mode == "LISFREQ" and self.segments:
            return np.sort(np.concatenate([segment.freq_hz for segment in self.segments]))
        if self.mode == "SINP":
            return np.full(self.stimulus.points, self.stimulus.freq_hz.mean())
        return self.stimulus.freq_hz

    @property
    def averages(self) -> int:
        return self.averaging if self.averaged else 1

    def learn_string(self, model: str) -> bytes:
        """Opaque, as a real one is. The padding holds line feeds, to catch reads by line."""
        packed = zlib.compress(self.model_dump_json().encode())
        return (model.encode() + packed).ljust(LEARN_BYTES, b"\n")

    @classmethod
    def from_learn_string(cls, data: bytes, model: str) -> "Panel | None":
        """None if the string is damaged, or comes from other firmware."""
        if len(data) != LEARN_BYTES or data[:1] != model.encode():
            return None
        try:
            return cls.model_validate_json(zlib.decompressobj().decompress(data[1:], 100_000))
        except (zlib.error, ValidationError):
            return None
