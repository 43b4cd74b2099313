"""What every simulated antenna has, whatever its pattern."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rangectl.core.arrays import Complexes, Floats, delay_phasors, from_db
from rangectl.core.schema import Decibels, Duration, Frequency, Offset, Table


class Mounted(Table):
    """What all antennas share: a mounting, a pass band and ringing."""

    azimuth_radius_m: Offset = Field(default=0.5, alias="azimuth_radius")
    elevation_radius_m: Offset = Field(default=0.2, alias="elevation_radius")
    centre_hz: Frequency = Field(default=3.5e9, alias="centre")
    bandwidth_hz: Frequency | None = Field(default=None, alias="bandwidth")  # between −3 dB points
    # At the centre, ringing apart. None is a perfect match.
    return_loss_db: Annotated[Decibels, Field(gt=0)] | None = None
    ringing_db: Annotated[Decibels, Field(lt=0)] = -24.0  # each round trip inside the antenna
    ringing_delay_s: Duration = Field(default=0.6e-9, alias="ringing_delay")

    # Polarisation. It turns with the antenna in a near field or on a roll axis, and not otherwise.
    tilt_deg: float = 0.0  # from vertical, clockwise as seen from behind it
    axial_ratio_db: Annotated[Decibels, Field(ge=0)] | None = None  # None is linear
    sense: Literal["right", "left"] = "right"

    def jones(self) -> Complexes:
        """The unit vector of what it sends, before any tilt: up, and to its right."""
        minor = 0.0 if self.axial_ratio_db is None else float(from_db(-self.axial_ratio_db))
        own = np.array([1, minor * (-1j if self.sense == "right" else 1j)])
        return np.asarray(own / np.hypot(1, minor))

    def pass_band(self, freq_hz: Floats) -> Complexes:
        """A single resonator, or flat where no bandwidth is given."""
        if self.bandwidth_hz is None:
            return np.ones(len(freq_hz), dtype=complex)
        detuning = (freq_hz**2 - self.centre_hz**2) / (freq_hz * self.bandwidth_hz)
        return np.asarray(1 / (1 + 1j * detuning))

    def transfer(self, freq_hz: Floats) -> Complexes:
        accepted = np.sqrt(1 - self._mismatch**2) * self.pass_band(freq_hz)
        return np.asarray(accepted / (1 - self._round_trip(freq_hz)))

    def reflection(self, freq_hz: Floats) -> Complexes:
        """What the resonator turns away, plus the reflection that causes the ringing.

        A series circuit has Γ = (Γ₀ + jx)/(1 + jx) and passes √(1 − Γ₀²)/(1 + jx), where x is the
        detuning; so it loses no power.
        """
        passed, mismatch = self.pass_band(freq_hz), self._mismatch
        from_within = (1 - mismatch**2) * passed**2 * self._round_trip(freq_hz)
        return np.asarray(1 - (1 - mismatch) * passed + from_within)

    @property
    def _mismatch(self) -> float:
        return 0.0 if self.return_loss_db is None else float(from_db(-self.return_loss_db))

    def _round_trip(self, freq_hz: Floats) -> Complexes:
        return from_db(self.ringing_db) * delay_phasors(self.ringing_delay_s, freq_hz)
