"""A travelling-wave array of resonant patches in series along a microstrip line."""

import functools
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy.special import expit

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.schema import Format, Frequency, Length, NotNegative, Positive, Table
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.models.array import ArrayDesign, along_line
from rangectl.models.cascade import Cells, Solution, solve
from rangectl.models.elements import flat_patch
from rangectl.models.mask import Region
from rangectl.models.microstrip import Board, line_width_m, wavenumber

_NEPERS_PER_DB = np.log(10) / 20
Millimetres = Annotated[Positive, Field(le=1e4)]


class Substrate(Table):
    permittivity: float = Field(default=2.48, ge=1, le=100)
    height_m: Length = Field(default=0.000762, alias="height")
    loss_db_per_m: NotNegative = Field(default=2.0, le=1000)
    copper_m: Length = Field(default=35e-6, alias="copper")

    @model_validator(mode="after")
    def _thin_copper(self) -> Self:
        if self.copper_m >= self.height_m:
            raise ValueError("copper must be thinner than the height. Check their units.")
        return self


class InsertionPhase(Table):
    """A patch's lag beyond 180°, against its width. Measure it for a real board."""

    widths_mm: list[Millimetres] = Field(min_length=1)
    phases_deg: list[float]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.widths_mm) != len(self.phases_deg) or self.widths_mm != sorted(self.widths_mm):
            raise ValueError("needs ascending widths_mm, and as many phases_deg.")
        return self


class Law(Table):
    """How a real board departs from the model. Narrow patches radiate `narrow_ratio` of it."""

    kind: Literal["conductance-law"] = "conductance-law"
    format: Format = 1
    narrow_ratio: Positive = 1.0
    knee_mm: Millimetres = 20.0  # the width that is half way to the model
    softness_mm: Millimetres = 2.0
    insertion_phase_scale: float = 1.0
    line_phase_scale: Positive = 1.0
    loss_scale: NotNegative = 1.0

    def ratio(self, width_m: ArrayLike) -> Floats:
        return smooth_ratio(
            1e3 * np.asarray(width_m), self.narrow_ratio, self.knee_mm, self.softness_mm
        )


def smooth_ratio(
    width_mm: ArrayLike, narrow: ArrayLike, knee_mm: ArrayLike, softness_mm: ArrayLike
) -> Floats:
    wide = expit(np.subtract(width_mm, knee_mm) / np.asarray(softness_mm))
    return np.asarray(np.multiply(narrow, 1 - wide) + wide)


class Technology(Table):
    """What a spec and a design share: all but the patches themselves."""

    kind: Literal["travelling-wave"] = "travelling-wave"
    format: Format = 1
    freq_hz: Frequency = Field(alias="frequency")
    feed_ohms: Positive = 50.0
    standing_wave_loss: bool = False
    substrate: Substrate = Substrate()
    insertion_phase: InsertionPhase | None = None
    law: Law = Law()
    mask: list[Region] = []

    @model_validator(mode="after")
    def _thin_enough(self) -> Self:
        if self.substrate.height_m > 0.4 * self.half_wave_m:
            raise ValueError("substrate.height is too thick for patches at this frequency.")
        line_width_m(self.board, self.feed_ohms)
        return self

    @property
    def board(self) -> Board:
        return Board(self.substrate.permittivity, self.substrate.height_m, self.substrate.copper_m)

    @property
    def half_wave_m(self) -> float:
        """In the substrate, to three figures: the length that other sizes are scaled by."""
        return float(f"{LIGHT_M_PER_S / (2 * self.freq_hz * self.substrate.permittivity**0.5):.3g}")

    @property
    def feed_width_m(self) -> float:
        return line_width_m(self.board, self.feed_ohms)

    @property
    def feed_phase_constant(self) -> float:
        return (
            float(self.board.phase_constant(self.feed_width_m, self.freq_hz))
            * self.law.line_phase_scale
        )

    @property
    def usual_widths_m(self) -> tuple[float, float]:
        """4 to 32.64 mm on the reference board. A wider patch would resonate across its width."""
        return 4 / 27.2 * self.half_wave_m, 1.2 * self.half_wave_m

    def insertion_phase_rad(self, width_m: ArrayLike) -> Floats:
        table = self.insertion_phase
        widths_m = np.array(table.widths_mm) / 1e3 if table else np.array(self.usual_widths_m)
        phase_deg = np.interp(np.asarray(width_m), widths_m, table.phases_deg if table else [0, 30])
        return np.asarray(np.radians(phase_deg) * self.law.insertion_phase_scale)

    def conductance_s(self, width_m: ArrayLike) -> Floats:
        length_m = self.board.resonant_length_m(width_m, self.freq_hz)
        return self.board.conductance_s(width_m, length_m, self.freq_hz) * self.law.ratio(width_m)

    def strip(self, widths_m: Floats, gaps_m: Floats) -> "Strip":
        """Boards with resonant patches; the arrays are (..., patches) and one fewer."""
        lengths_m = self.board.resonant_length_m(widths_m, self.freq_hz)
        gaps_m = np.concatenate([gaps_m, np.zeros((*gaps_m.shape[:-1], 1))], axis=-1)
        return Strip(self, self.board, self.feed_width_m, widths_m, lengths_m, gaps_m)


@dataclass(frozen=True, eq=False)
class Strip:
    """The copper as etched, on its board. Each patch has a gap after it; the last gap is zero."""

    technology: Technology
    board: Board
    feed_width_m: float
    widths_m: Floats
    lengths_m: Floats
    gaps_m: Floats
    ratios: Floats | float = 1.0  # of each conductance, on top of the law

    @property
    def length_m(self) -> Floats:
        return np.asarray((self.lengths_m + self.gaps_m).sum(axis=-1))

    @property
    def centres_m(self) -> Floats:
        return np.cumsum(self.lengths_m + self.gaps_m, axis=-1) - self.gaps_m - self.lengths_m / 2

    def cells(self, freq_hz: Floats | float | None = None) -> Cells:
        """Frequencies, if an array, go before the patches."""
        tech, board, widths_m = self.technology, self.board, self.widths_m
        freq_hz = tech.freq_hz if freq_hz is None else np.asarray(freq_hz)[..., None]
        loss = tech.substrate.loss_db_per_m * tech.law.loss_scale * _NEPERS_PER_DB
        siemens = board.conductance_s(widths_m, self.lengths_m, freq_hz) * tech.law.ratio(widths_m)
        beta = board.phase_constant(self.feed_width_m, freq_hz) * tech.law.line_phase_scale
        lag = beta * self.gaps_m + tech.insertion_phase_rad(widths_m) * freq_hz / tech.freq_hz
        electrical_m = self.lengths_m + 2 * board.end_effect_m(widths_m)
        return Cells(
            conductance=siemens * self.ratios * tech.feed_ohms,
            patch_ohms=board.impedance_ohms(widths_m) / tech.feed_ohms,
            patch_phase=board.phase_constant(widths_m, freq_hz) * electrical_m,
            patch_loss=loss * self.lengths_m,
            line=np.asarray(loss * self.gaps_m + 1j * lag),
            standing_wave_loss=tech.standing_wave_loss,
        )

    def solve(self, freq_hz: Floats | float | None = None) -> Solution:
        return solve(self.cells(freq_hz))

    def steering(self, angle_deg: Floats) -> Complexes:
        """(angles, patches): each patch's far field in the plane of the array, for one board."""
        ku = wavenumber(self.technology.freq_hz) * np.sin(np.radians(angle_deg))[:, None]
        return np.asarray(np.cos(ku * self.lengths_m / 2) * np.exp(1j * ku * self.centres_m))


class TravellingWave(Technology, ArrayDesign):
    """Patches are listed from the feed to the load."""

    FIRST_ELEMENT = 1

    widths_mm: list[Millimetres] = Field(min_length=1, max_length=256)
    gaps_mm: list[Millimetres]
    conductance_ratio: list[Positive] | None = None  # for each patch, as a refit finds it

    @model_validator(mode="after")
    def _one_gap_between_patches(self) -> Self:
        count = len(self.widths_mm)
        if len(self.gaps_mm) != count - 1:
            raise ValueError(
                f"{count} widths_mm need {count - 1} gaps_mm, not {len(self.gaps_mm)}."
            )
        if self.conductance_ratio is not None and len(self.conductance_ratio) != count:
            raise ValueError(f"conductance_ratio needs {count} values, one for each patch.")
        return self

    @functools.cached_property
    def built(self) -> Strip:
        strip = self.strip(np.array(self.widths_mm) / 1e3, np.array(self.gaps_mm) / 1e3)
        return replace(strip, ratios=np.array(self.conductance_ratio or 1.0))

    @property
    def positions_m(self) -> Floats:
        return along_line(self.built.centres_m)

    def excitations(self, freq_hz: Floats) -> Complexes:
        return self.built.solve(freq_hz).excitations.T

    def element_fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        each = (-1,) + (1,) * (directions.ndim - 1)
        widths_m, lengths_m = self.built.widths_m.reshape(each), self.built.lengths_m.reshape(each)
        return flat_patch(directions, freq_hz, widths_m, lengths_m)
