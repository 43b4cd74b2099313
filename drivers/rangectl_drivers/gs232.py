"""Yaesu GS-232A and B controllers, and their imitators. It has not met hardware."""

import re
from typing import Literal

import numpy as np
from pydantic import Field

from rangectl.core.arrays import Floats
from rangectl.core.geometry import Angles
from rangectl.core.schema import Positive
from rangectl_drivers.rotator import Rotator, RotatorSettings

# +0aaa+0eee, AZ=aaa  EL=eee, AZ=aaa alone, and AZ=0aaaEL=eee; perhaps after an error prompt.
_POSITION = re.compile(r"(?:\?>\s*)*(?:\+|AZ=)(\d{3,4})\s*(?:(?:\+|EL=)(\d{3,4}))?", re.IGNORECASE)
_TRAVEL_DEG = (450, 180)


class Gs232Settings(RotatorSettings):
    port: str = "COM1"
    baud: int = Field(default=9600, ge=150)
    variant: Literal["A", "B"] = "A"  # only the emulator needs it: either's replies are read
    tolerance_deg: Positive = 1.0


class Gs232(Rotator):
    Settings = Gs232Settings
    settings: Gs232Settings
    ENDING, RESOLUTION_DEG = b"\r", 1.0

    def usual_home(self) -> tuple[float, float]:
        """It counts only upwards from its stop, so home is put where no angle lies beyond that."""
        return float(np.ceil(max(-self.settings.azimuth_limits_deg[0], 0))), 0.0

    def connect(self) -> str:
        self._line.open(self.settings.port, self.settings.baud)
        self.read()
        return "GS-232"

    def cautions(self) -> list[str]:
        if self.settings.home_deg is None and self.home.azimuth_deg:
            return [
                f"Azimuth 0 is taken as {self.home.azimuth_deg:g}° on the rotator. "
                "Set positioner.home if not."
            ]
        return []

    def problems(self, angles_deg: Floats) -> list[str]:
        own_deg = angles_deg + self.home
        found = ["A GS-232 moves in whole degrees. Use whole angles in the plan."] * bool(
            (np.abs(own_deg - own_deg.round()) > 1e-6).any()
        )
        if (own_deg < 0).any() or (own_deg > _TRAVEL_DEG).any():
            found.append(
                "A GS-232 reads azimuth 0° to 450° and elevation 0° to 180°. "
                "Change the plan or positioner.home."
            )
        return found

    def read(self) -> Angles:
        match = self._line.ask("C2", _POSITION, self.settings.timeout_s)
        return Angles(float(match[1]), float(match[2] or 0))

    def command(self, own: Angles) -> str:
        azimuth, elevation = (
            min(max(round(a), 0), most) for a, most in zip(own, _TRAVEL_DEG, strict=True)
        )
        return f"W{azimuth:03d} {elevation:03d}"
