"""The problem that a travelling-wave synthesis solves, and how a design measures up to it."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rangectl.core.arrays import Floats, to_db
from rangectl.core.schema import Length, NotNegative, Positive
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.models.mask import ROUNDING_DB, Limits, compliance
from rangectl.models.travelling_wave import Technology, TravellingWave
from rangectl.synthesis.outcome import Spec


class TravellingWaveSpec(Technology, Spec):
    method: Literal["direct", "alakija", "woodward"] = "direct"
    patches: int = Field(default=16, ge=2, le=128)
    max_length_m: Length | None = Field(default=None, alias="max_length")
    min_return_loss_db: NotNegative = Field(default=15.0, le=100)
    min_width_m: Length | None = Field(default=None, alias="min_width")
    max_width_m: Length | None = Field(default=None, alias="max_width")
    min_gap_m: Length | None = Field(default=None, alias="min_gap")
    max_gap_m: Length | None = Field(default=None, alias="max_gap")
    starts: int = Field(default=24, ge=1, le=10_000)
    seed: int = Field(default=0, ge=0)
    efficiency_weight: NotNegative = 30.0  # λ, in Alakija's method
    front_ripples_db: list[Positive] = []  # also find the best efficiency at each of these

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        if not any(r.shape or r.min_db is not None for r in self.mask):
            raise ValueError(
                "mask needs a region with a shape or a min_db, to say where the beam is."
            )
        for name, (low_m, high_m) in (("width", self.widths_m), ("gap", self.gaps_m)):
            if low_m >= high_m:
                raise ValueError(f"min_{name}, {1e3 * low_m:.3g} mm, must be under max_{name}.")
        return self

    @property
    def widths_m(self) -> tuple[float, float]:
        low_m, high_m = self.usual_widths_m
        return self.min_width_m or max(
            low_m, min(1.25 * self.feed_width_m, high_m / 2)
        ), self.max_width_m or high_m

    @property
    def gaps_m(self) -> tuple[float, float]:
        scale = self.half_wave_m / 27.2
        return self.min_gap_m or 8 * scale, self.max_gap_m or 50 * scale

    def limits(self, coarseness: float = 1.0) -> Limits:
        return limits_for(self, self.patches, coarseness)

    def gap_for_beam_m(self, angle_deg: Floats, widths_m: Floats) -> Floats:
        """The gap after each patch that puts it in step with the next, seen from that angle."""
        ku = 2 * np.pi * self.freq_hz / LIGHT_M_PER_S * np.sin(np.radians(angle_deg))
        lag = np.pi - self.insertion_phase_rad(widths_m) + ku * self.half_wave_m
        return np.asarray(lag / np.maximum(self.feed_phase_constant - ku, 1e-3))

    def design(self, widths_m: Floats, gaps_m: Floats) -> TravellingWave:
        shared = {f.alias or name for name, f in Technology.model_fields.items()}
        table = {key: value for key, value in self.to_dict().items() if key in shared}
        sizes = {"widths_mm": widths_m, "gaps_mm": gaps_m}
        return TravellingWave.parse(
            table | {k: np.round(1e3 * m, 5).tolist() for k, m in sizes.items()}
        )

    def missed(self, design: TravellingWave) -> list[str]:
        found = performance(design)
        missed = list(found["missed"])
        if found["return_loss_db"] < self.min_return_loss_db - ROUNDING_DB:
            missed.append(
                f"min_return_loss_db = {self.min_return_loss_db:g} is missed: the return loss is "
                f"{found['return_loss_db']:.1f} dB."
            )
        if self.max_length_m is not None and found["length_m"] > self.max_length_m + 1e-6:
            missed.append(
                f"max_length = {1e3 * self.max_length_m:g} mm is missed: the array is "
                f"{1e3 * found['length_m']:.0f} mm long."
            )
        return missed


def limits_for(technology: Technology, patches: int, coarseness: float = 1.0) -> Limits:
    """Half-degree steps, or finer where the array is long enough to need them."""
    return Limits.sample(technology.mask, coarseness * 0.5 / np.ceil(patches / 24))


def relative_db(field: Any) -> Floats:
    level_db = to_db(field)
    return np.asarray(level_db - level_db.max(axis=-1, keepdims=True))


def performance(design: TravellingWave, freq_hz: float | None = None) -> dict[str, Any]:
    """The power budget, and how the pattern meets the design's mask if it has one."""
    strip, solved = design.built, design.built.solve(freq_hz)
    found: dict[str, Any] = {
        "efficiency": float(solved.efficiency),
        "line_loss": float(solved.line_loss),
        "load": float(abs(solved.s21) ** 2),
        "reflected": float(abs(solved.s11) ** 2),
        "return_loss_db": float(-to_db(solved.s11)),
        "s21_db": float(to_db(solved.s21)),
        "length_m": float(strip.length_m),
        "feed_width_m": design.feed_width_m,
        "feed_permittivity": float(design.board.effective_permittivity(design.feed_width_m)),
        "missed": (),
    }
    if design.mask:
        limits = limits_for(design, len(design.widths_mm))
        level_db = design.pattern(limits.angle_deg, freq_hz).level_db
        found |= vars(compliance(design.mask, limits, level_db))
    return found
