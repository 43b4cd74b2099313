"""Sweeps at many angles: what every reader returns and every analysis takes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rangectl.core.arrays import Complexes, Floats, Indices
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate, Gating
from rangectl.core.geometry import AXES, Geometry, wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.core.receiver import Sweep
from rangectl.core.standard import Calibration
from rangectl.core.units import FREQUENCY, parse_angle

_SAME_CUT_DEG = 0.02
_NAMED_CUTS = {"horizontal": "elevation", "vertical": "azimuth"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan:
    """`response[i, k]` is the complex reading at angle i and frequency k."""

    azimuth_deg: Floats  # as read back
    elevation_deg: Floats
    freq_hz: Floats  # ascending
    response: Complexes
    name: str = ""
    unit: str = "dB"
    has_phase: bool = True
    geometry: Geometry = field(default_factory=Geometry)
    commanded_deg: Floats | None = None  # (angles, 2); groups points into cuts despite jitter
    inner_axis: str | None = None  # the axis along which cuts were taken
    plotted_hz: tuple[float, ...] = ()
    reference_db: float | None = None  # the operator's 0 dB
    boresight: Complexes | None = None  # an ungated sweep at `boresight_deg`
    boresight_deg: tuple[float, float] = (0.0, 0.0)
    gate: Gate = field(default_factory=Gate)  # what to apply unless told otherwise
    gated_by: str | None = None  # "instrument" or "software", once `response` is gated
    gating: Gating | None = None
    calibration: Calibration | None = None
    setup: Sweep | None = None  # the analyzer's, where rangectl measured the scan
    notes: Mapping[str, str] = field(default_factory=dict)  # provenance, for people
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = (len(self.azimuth_deg), len(self.freq_hz))
        if self.response.shape != shape or len(self.elevation_deg) != shape[0]:
            raise InputError(
                f"A scan of {shape[0]} angles by {shape[1]} frequencies was given readings of "
                f"shape {self.response.shape}.",
                "Give one row for each angle and one column for each frequency.",
            )

    def __len__(self) -> int:
        return len(self.azimuth_deg)

    @property
    def axis(self) -> str:
        """The axis that varies along a cut."""
        if self.inner_axis is not None:
            return self.inner_axis
        azimuths, elevations = (len(_distinct(self._nominal_deg(axis))) for axis in AXES)
        return AXES[elevations > azimuths]

    def cuts(self) -> list[str]:
        """The names of the cuts in the order taken, such as "elevation=10"."""
        held = _other(self.axis)
        return [f"{held}={angle + 0.0:g}" for angle in _distinct(self._nominal_deg(held))]

    def frequency_index(self, freq_hz: float | None = None) -> int:
        """The sample nearest `freq_hz`; by default the plotted one nearest the band's centre."""
        low_hz, high_hz = self.freq_hz[0], self.freq_hz[-1]
        if freq_hz is None:
            centre_hz = (low_hz + high_hz) / 2
            freq_hz = min(self.plotted_hz or [centre_hz], key=lambda f: abs(f - centre_hz))
        elif not low_hz * (1 - 1e-4) <= freq_hz <= high_hz * (1 + 1e-4):
            band = " to ".join(dict.fromkeys(FREQUENCY.show(f, 6) for f in (low_hz, high_hz)))
            raise InputError(
                f"{FREQUENCY.show(freq_hz, 6)} is outside what {self.name or 'the scan'} "
                f"covers, {band}.",
                "Choose a frequency in that band.",
            )
        return int(np.argmin(np.abs(self.freq_hz - freq_hz)))

    def select(self, cut: str | None = None) -> tuple[str, Indices, Floats]:
        """A cut's name, its rows in order of angle, and those angles."""
        if not len(self):
            raise InputError(
                f"{self.name or 'The scan'} holds no points yet.",
                "Let the run go on, or continue it with `rangectl resume`.",
            )
        held, held_deg = self._parse_cut(cut or self.cuts()[0])
        rows = np.flatnonzero(np.abs(wrap_deg(self._nominal_deg(held) - held_deg)) <= _SAME_CUT_DEG)
        if not len(rows) or (len(rows) == 1 and held == self.axis and len(self) > 1):
            cuts = self.cuts()
            listed = ", ".join(cuts if len(cuts) <= 8 else [*cuts[:6], "…", cuts[-1]])
            raise InputError(f"There is no cut at {held} {held_deg:g}°.", f"Choose from {listed}.")
        read_deg = self.elevation_deg if held == "azimuth" else self.azimuth_deg
        angle_deg, first = np.unique(read_deg[rows], return_index=True)
        return f"{held}={held_deg + 0.0:g}", rows[first], angle_deg

    def at_frequency(self, freq_hz: float | None = None) -> "Scan":
        """Only the sample nearest `freq_hz`, with a warning if that is not `freq_hz` itself."""
        column = self.frequency_index(freq_hz)
        found_hz, warnings = float(self.freq_hz[column]), self.warnings
        if freq_hz is not None and abs(found_hz - freq_hz) > 1e-6 * freq_hz:
            asked, found = FREQUENCY.show(freq_hz, 7), FREQUENCY.show(found_hz, 7)
            warnings += (f"{asked} is not in the sweep; this is the nearest sample, {found}.",)
        return replace(
            self,
            freq_hz=self.freq_hz[[column]],
            response=self.response[:, [column]],
            boresight=None,
            plotted_hz=(),
            warnings=warnings,
        )

    def pattern(self, freq_hz: float | None = None, cut: str | None = None) -> Pattern:
        """One cut at the sample nearest `freq_hz`. By default, the first cut."""
        label, rows, angle_deg = self.select(cut)
        single = self.at_frequency(freq_hz)
        return Pattern(
            angle_deg=angle_deg,
            field=single.response[rows, 0],
            freq_hz=float(single.freq_hz[0]),
            axis=_other(label.partition("=")[0]),
            cut=label,
            name=self.name,
            unit=self.unit,
            has_phase=self.has_phase,
            warnings=single.warnings,
        )

    def _nominal_deg(self, axis: str) -> Floats:
        if self.commanded_deg is not None:
            return self.commanded_deg[:, AXES.index(axis)]
        return self.azimuth_deg if axis == "azimuth" else self.elevation_deg

    def _parse_cut(self, cut: str) -> tuple[str, float]:
        text = cut.strip().lower()
        if text in _NAMED_CUTS:
            return _NAMED_CUTS[text], 0.0
        match = re.fullmatch(r"(az|el|azimuth|elevation)\s*=(.+)", text)
        if match is None:
            raise InputError(
                f"{cut!r} is not a cut of a pedestal scan.",
                "Use horizontal, vertical, elevation=10 or azimuth=90.",
            )
        return AXES[match[1].startswith("el")], parse_angle(match[2])


def _other(axis: str) -> str:
    return AXES[axis == "azimuth"]


def _distinct(angle_deg: Floats) -> list[float]:
    """Distinct angles, in order of first appearance."""
    _, first = np.unique(np.round(angle_deg / _SAME_CUT_DEG), return_index=True)
    return [round(float(angle), 6) for angle in angle_deg[np.sort(first)]]
