"""A flat array of Huygens sources, which may have dead elements."""

import functools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rangectl.core.arrays import Complexes, Floats, from_db
from rangectl.core.schema import Decibels, Length
from rangectl.core.units import LIGHT_M_PER_S
from rangectl_sim.scene.mounted import Mounted

_Place = Annotated[list[int], Field(min_length=2, max_length=2)]


class Panel(Mounted):
    kind: Literal["panel"]
    columns: int = Field(default=10, ge=1, le=64)
    rows: int = Field(default=10, ge=1, le=64)
    pitch_m: Length | None = Field(default=None, alias="pitch")  # by default, λ/2 at its centre
    edge_db: Annotated[Decibels, Field(le=0)] = -8.0  # of a cosine taper on a pedestal
    dead: list[
        _Place
    ] = []  # [column, row] from 0: from the left and the bottom, seen from in front
    efficiency: float = Field(default=1.0, gt=0, le=1)

    @model_validator(mode="after")
    def _dead_are_elements(self) -> Self:
        places = {tuple(place) for place in self.dead}
        if not all(0 <= column < self.columns and 0 <= row < self.rows for column, row in places):
            raise ValueError("a dead element is not in the panel. Count columns and rows from 0.")
        if len(places) < len(self.dead) or len(places) == self.columns * self.rows:
            raise ValueError("list each dead element once, and leave one alive.")
        return self

    @property
    def positions_m(self) -> Floats:
        """It is one radiator to the echoes, which reach it from far off."""
        return np.zeros((1, 3))

    @property
    def step_m(self) -> float:
        return self.pitch_m or LIGHT_M_PER_S / self.centre_hz / 2

    @property
    def radius_m(self) -> float:
        return float(np.hypot(self.columns - 1, self.rows - 1) * self.step_m / 2)

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        turn = 2 * np.pi * freq_hz / LIGHT_M_PER_S * self.step_m
        across, up = (directions[..., axis, None] * turn for axis in (1, 2))
        along_row, along_column = np.exp(1j * across), np.exp(1j * up)
        first, second = self._taper(self.columns), self._taper(self.rows)
        total = np.polyval(first, along_row) * np.polyval(second, along_column)
        for column, row in self.dead:
            total -= first[column] * second[row] * along_row**column * along_column**row
        total *= np.exp(-0.5j * ((self.columns - 1) * across + (self.rows - 1) * up))
        scale = np.sqrt(self.efficiency / self._mean_power(turn))
        return np.asarray(total * (1 + directions[..., 0, None]) / 2 * scale)

    def _taper(self, count: int) -> Floats:
        edge = float(from_db(self.edge_db))
        return edge + (1 - edge) * np.sin(np.pi * (np.arange(count) + 0.5) / count)

    def _mean_power(self, turn: Floats) -> Floats:
        weights = np.outer(self._taper(self.columns), self._taper(self.rows))
        for column, row in self.dead:
            weights[column, row] = 0
        return _mean_power(weights.tobytes(), self.rows, turn.tobytes())


@functools.lru_cache(maxsize=16)
def _mean_power(packed_weights: bytes, rows: int, packed_turns: bytes) -> Floats:
    """Over the sphere. Two sources x radians apart, side by side, share (j₀(x) + j₁(x)/x)/4."""
    from scipy.special import spherical_jn

    weights = np.frombuffer(packed_weights).reshape(-1, rows)
    shape = (2 * len(weights), 2 * rows)
    pairs = np.fft.irfft2(np.abs(np.fft.rfft2(weights, shape)) ** 2, shape)
    lags = np.hypot(*np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij"))
    apart = np.maximum(np.multiply.outer(lags, np.frombuffer(packed_turns)), 1e-6)
    shared = (spherical_jn(0, apart) + spherical_jn(1, apart) / apart) / 4
    return np.asarray(np.tensordot(pairs, shared, 2))
