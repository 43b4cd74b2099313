"""An itemised uncertainty budget for one cut. It claims conformance to no standard.

Each term is a set of random errors in the field's magnitude. Their sum gives the band; the
metrics of the patterns so disturbed give the ± figures.
"""

from dataclasses import dataclass, replace

import numpy as np

from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.near_field.budget import errors_along, near_standard_db
from rangectl.analysis.short_range import corrected
from rangectl.core.arrays import Floats, delay_phasors, from_db, to_db
from rangectl.core.geometry import wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

METRICS = ("peak_db", "beam_centre_deg", "beamwidth_deg", "sidelobe_db", "front_to_back_db")
_COVERAGE = 1.96  # standard deviations that hold 95% of a normal error
_DRAWS = 200  # disturbed patterns: ten of them lie beyond the 95% limit
_SMOOTH_HARMONICS = 12  # round the circle, in the shape drawn for an echo


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """What the data cannot show, as 95% limits."""

    pointing_deg: float = 0.1  # at each angle
    alignment_deg: float = 0.25  # of home
    drift_db: float = 0.1  # from the first point to the last, where it was not measured
    standard_db: float = 0.3
    mismatch_db: float = 0.1
    phase_deg: float = 2.0  # from cut to cut of a near field, as a cable bends


@dataclass(frozen=True)
class Term:
    """Its 95% limit at the peak, and at worst against the peak; None if it is not known."""

    name: str
    at_peak_db: float | None
    worst_level_db: float | None
    basis: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Budget:
    terms: tuple[Term, ...]
    low_db: Floats  # the 95% band, at the cut's angles
    high_db: Floats
    plus_minus: dict[str, float | None]  # for each of METRICS

    @property
    def unknown(self) -> list[str]:
        return [term.name for term in self.terms if term.at_peak_db is None]


def budget(
    scan: Scan,
    freq_hz: float | None = None,
    cut: str | None = None,
    tolerances: Tolerances | None = None,
) -> Budget:
    """The budget of a processed scan's cut.

    The terms are taken as independent, so the band is |F| ± 1.96·√(Σσ²). Each ± figure is the
    95th centile of that metric's change over the patterns |F| + Σσ·z, with z each term's draws.
    """
    pattern = scan.pattern(freq_hz, cut)
    size, peak = np.abs(pattern.field), int(np.argmax(np.abs(pattern.field)))
    terms, errors = [], np.zeros((_DRAWS, len(size)))
    variance = np.zeros(len(size))
    for name, (sigma, draws, basis) in (
        _Terms(scan, pattern, tolerances or Tolerances()).all().items()
    ):
        if sigma is None:
            terms.append(Term(name, None, None, basis))
            continue
        errors, variance = errors + sigma * draws, variance + sigma**2
        limit = _COVERAGE * np.abs(sigma) / size[peak]
        terms.append(
            Term(
                name,
                float(to_db(1 + limit[peak])),
                float(to_db(limit.max())) if limit.any() else None,
                basis,
            )
        )
    found = [
        cut_metrics(replace(pattern, field=(size + e).astype(complex), has_phase=False))
        for e in errors
    ]
    own, plus_minus = cut_metrics(pattern), dict.fromkeys(METRICS)
    for name in METRICS:
        values = [value for each in found if (value := getattr(each, name)) is not None]
        if getattr(own, name) is not None and values:
            apart = np.subtract(values, getattr(own, name))
            if name == "beam_centre_deg":
                apart = wrap_deg(apart)
            plus_minus[name] = float(np.quantile(np.abs(apart), 0.95))
    spread = _COVERAGE * np.sqrt(variance)
    return Budget(
        terms=tuple(terms),
        low_db=to_db(np.maximum(size - spread, 0)),
        high_db=to_db(size + spread),
        plus_minus=plus_minus,
    )


_Term = tuple[Floats | None, Floats, str]  # a signed standard error; unit draws; where it is from


class _Terms:
    def __init__(self, scan: Scan, pattern: Pattern, tolerances: Tolerances) -> None:
        self.scan, self.pattern, self.given = scan, pattern, tolerances
        self.size, self.rng = np.abs(pattern.field), np.random.default_rng(0)

    def all(self) -> dict[str, _Term]:
        """Each term's σ is (angles,). An error δ in angle gives σ = δ·d|F|/dα."""
        given, size = self.given, self.size
        slope = np.gradient(size, self.pattern.angle_deg) if len(size) > 1 else 0 * size
        measured = self.scan.drift_left_db
        drift_db = given.drift_db if measured is None else measured
        terms = {
            "noise": self._from_gate("noise_left", self._draws(len(size))),
            "echo left": self._from_gate("echo_left", self._smooth_draws()),
            "drift": (
                self._level(drift_db) * np.linspace(0, 1, len(size)),
                self._draws(),
                f"±{drift_db:.2g} dB, {'assumed' if measured is None else 'left after correction'}",
            ),
            "pointing": (
                slope * given.pointing_deg / _COVERAGE,
                self._draws(len(size)),
                f"±{given.pointing_deg:g}° at each angle, assumed",
            ),
            "alignment": (
                slope * given.alignment_deg / _COVERAGE,
                self._draws(),
                f"±{given.alignment_deg:g}° of home, assumed",
            ),
            "finite distance": self._distance(),
            **self._of_transform(),
        }
        for name, limit_db in (("standard", given.standard_db), ("mismatch", given.mismatch_db)):
            absolute = self.pattern.unit == "dBi"
            basis = f"±{limit_db:g} dB, assumed" if absolute else "none: levels are relative"
            terms[name] = (self._level(limit_db if absolute else 0.0), self._draws(), basis)
        return terms

    def _level(self, limit_db: float) -> Floats:
        """The σ of a 95% limit of L dB: |F|·(10^(L/20) − 1)/1.96."""
        return np.asarray(self.size * (from_db(limit_db) - 1) / _COVERAGE)

    def _draws(self, angles: int = 1) -> Floats:
        """(draws, angles), scaled to an rms of exactly 1. One column moves every angle together."""
        draws = self.rng.standard_normal((_DRAWS, angles))
        return np.asarray(draws / np.sqrt((draws**2).mean(axis=0)))

    def _smooth_draws(self) -> Floats:
        """An echo varies with angle about as fast as a pattern does."""
        turns = np.outer(np.arange(_SMOOTH_HARMONICS), np.radians(self.pattern.angle_deg))
        shapes = np.vstack([np.cos(turns), np.sin(turns)]) / np.sqrt(_SMOOTH_HARMONICS)
        return np.asarray(self._draws(len(shapes)) @ shapes)

    def _from_gate(self, name: str, draws: Floats) -> _Term:
        gating = self.scan.gating
        left = None if gating is None else getattr(gating, name)
        expansion = self.scan.expansion
        if left is None and name == "noise_left" and expansion and expansion.misfit_db is not None:
            sigma = from_db(expansion.misfit_db) * self._peak / 2  # of one part of one component
            return np.full(len(self.size), sigma), draws, "from the misfit of the modes"
        if gating is None or left is None:
            return None, draws, "not known: only a sure automatic gate estimates it"
        column = self.scan.frequency_index(self.pattern.freq_hz)
        # Half of a complex error's power changes the magnitude.
        sigma = np.interp(self.scan.freq_hz[column], gating.freq_hz, left) / np.sqrt(2)
        return (
            np.full(len(self.size), sigma * self._peak),
            draws,
            "estimated by the gate" if gating.places == 1 else f"from {gating.places} places",
        )

    @property
    def _peak(self) -> float:
        fields = self.scan.e_theta_phi
        fields = self.scan.response[None] if fields is None else fields
        return float(np.abs(fields[..., self.scan.frequency_index(self.pattern.freq_hz)]).max())

    def _of_transform(self) -> dict[str, _Term]:
        found = errors_along(self.scan, self.pattern, self.given.phase_deg / _COVERAGE)
        return {
            name: (sigma, self._smooth_draws(), basis) for name, (sigma, basis) in found.items()
        }

    def _near_standard(self) -> _Term:
        """The antenna's field has been carried to infinity, but the standard's has not."""
        low_db = near_standard_db(self.scan, self.pattern.freq_hz)
        if low_db is None:
            return 0 * self.size, self._draws(), "corrected by the transform"
        basis = f"the standard, as near, may read {low_db:.2g} dB low"
        return self._level(low_db), self._draws(), basis

    def _distance(self) -> _Term:
        """Parallax, spreading and the wavefront's curvature, as limits of an even spread.

        Curvature's error is |F + jF″/2kR| − |F|. The larger error at each angle, over √3, is σ.
        """
        scan, pattern, size = self.scan, self.pattern, self.size
        how = scan.notes.get("range_correction")
        distance_m = scan.geometry.distance_m or scan.corrected_from_m
        if how in ("spherical", "planar"):
            return self._near_standard()
        if how == "near-field":
            return 0 * size, self._draws(), "corrected in the cut's plane"
        if (
            distance_m is None
            or pattern.freq_hz is None
            or len(size) < 3
            or scan.planes
            or scan.directions.is_spherical
        ):
            return None, self._draws(), "not known: give the distance"
        error, far = 0 * size, pattern
        if how is None:
            far = corrected(scan.at_frequency(pattern.freq_hz), "parallax").pattern(
                None, pattern.cut
            )
            error = np.nan_to_num(from_db(far.level_at(pattern.angle_deg)) - size)
        wavenumber = 2 * np.pi * pattern.freq_hz / LIGHT_M_PER_S
        if pattern.has_phase and len(far.field) == len(size):
            # To first order a mode of order m lags by m²/2kR, so the error is a second derivative.
            angle, field = np.radians(far.angle_deg), far.field
            if scan.geometry.azimuth_radius_m is None and scan.gating is not None:
                rows = scan.select(pattern.cut).rows
                field = (
                    field
                    * delay_phasors(-scan.gating.track_s[rows], np.array([pattern.freq_hz]))[:, 0]
                )
            bend = np.gradient(np.gradient(field, angle), angle) / (2 * wavenumber * distance_m)
            curved = np.abs(field + 1j * bend) - np.abs(field)
            error = np.where(np.abs(error) > np.abs(curved), error, curved)
        what = "curvature" if how else "parallax and curvature; see --correct"
        return error / np.sqrt(3), self._draws(), f"at {distance_m:g} m: {what}"
