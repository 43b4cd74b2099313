"""Sweeps at many angles: what every reader returns and every analysis takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rangectl.core import cuts
from rangectl.core.arrays import Complexes, Floats, Indices, Mask
from rangectl.core.cuts import Cut
from rangectl.core.directions import Directions
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate, Gating
from rangectl.core.geometry import Geometry, spherical_angles, wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.core.receiver import Sweep
from rangectl.core.reflection import Reflection
from rangectl.core.standard import Calibration
from rangectl.core.units import FREQUENCY
from rangectl.core.waves.expansion import Expansion

_ROLLED_PLANES = {"horizontal": "phi=0", "vertical": "phi=90"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Fill:
    """The grid that a fast scan stands for."""

    angles_deg: Floats  # (points, 2)
    freq_hz: Floats
    rows: Indices  # the place in it of each measured sweep
    verifying: Mask  # the measured sweeps that test the interpolation


@dataclass(frozen=True, eq=False)
class Returns:
    """Sweeps repeated at boresight."""

    time_s: Floats
    sweeps: Complexes


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan:
    """`response[i, k]` is the complex reading at angle i and frequency k; NaN if it is missing.

    Ask for its angles through `directions`, and for two polarisations through `e_theta_phi`.
    """

    azimuth_deg: Floats  # as read back
    elevation_deg: Floats
    freq_hz: Floats  # ascending; a single NaN where the source does not say
    response: Complexes
    name: str = ""
    unit: str = "dB"
    has_phase: bool = True
    geometry: Geometry = field(default_factory=Geometry)
    commanded_deg: Floats | None = None  # (angles, 2); groups points into cuts despite jitter
    theta_phi_deg: Floats | None = None  # (angles, 2), where the source is in θ and φ
    planes: tuple[Cut, ...] = ()  # where the source holds only named cuts
    inner_axis: str | None = None  # the axis along which cuts were taken
    components: Complexes | None = None  # (2, angles, frequencies): Eθ and Eφ
    crossed: Complexes | None = None  # as `response`, with the source turned a right angle
    source_polarisation: str = "vertical"  # for `response`
    time_s: Floats | None = None  # (channels, angles)
    returns: Returns | None = None
    drift_left_db: float | None = None  # once drift has been measured and corrected
    corrected_from_m: float | None = None  # the distance, once parallax has been taken out
    fill: Fill | None = None
    interpolated: Mask | None = None  # as `response`: true where it was not measured
    plotted_hz: tuple[float, ...] = ()
    reference_db: float | None = None  # the operator's 0 dB
    boresight: Complexes | None = None  # an ungated sweep at `boresight_deg`
    boresight_deg: tuple[float, float] = (0.0, 0.0)
    gate: Gate = field(default_factory=Gate)  # what to apply unless told otherwise
    gated_by: str | None = None  # "instrument" or "software", once `response` is gated
    gating: Gating | None = None
    expansion: Expansion | None = None  # its far field as modes, which the readings are a sum of
    calibration: Calibration | None = None
    reflection: Reflection | None = None  # the antenna's S11, as it was read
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
    def directions(self) -> Directions:
        read_deg = np.column_stack([self.azimuth_deg, self.elevation_deg])
        planned_deg = read_deg if self.commanded_deg is None else self.commanded_deg
        return Directions(read_deg, planned_deg, self.theta_phi_deg)

    @property
    def is_polarised(self) -> bool:
        """Whether it holds both polarisations, as measured or as components."""
        return self.components is not None or self.crossed is not None

    @property
    def e_theta_phi(self) -> Complexes | None:
        """(2, angles, frequencies): Eθ and Eφ, or None where it holds one polarisation.

        On an azimuth-over-elevation pedestal, a vertical source lies along −θ̂ at every angle, and
        a horizontal one along −φ̂. With roll over azimuth, they lie along −φ̂ and θ̂.
        """
        if self.crossed is None:
            return self.components
        upright = self.channels if self.source_polarisation == "vertical" else self.channels[::-1]
        if self.geometry.rolls:
            return np.array([upright[1], -upright[0]])
        # With the antenna tipped past its own pole, θ̂ and φ̂ are both reversed.
        over = np.cos(np.radians(self.elevation_deg)) < 0
        return np.where(over[:, None], upright, -upright)

    def mapped(self, change: Callable[[Complexes], Complexes]) -> "Scan":
        """With `change` made to every array of readings (angles, frequencies) that it holds."""
        return replace(self, **self._readings(change))

    def _readings(self, change: Callable[[Complexes], Complexes]) -> dict[str, Any]:
        components = self.components
        return {
            "response": change(self.response),
            "components": None if components is None else np.array([*map(change, components)]),
            "crossed": None if self.crossed is None else change(self.crossed),
        }

    @property
    def channels(self) -> Complexes:
        """`response`, and `crossed` if there is one: (channels, angles, frequencies)."""
        return (
            self.response[None] if self.crossed is None else np.array([self.response, self.crossed])
        )

    def with_channels(self, channels: Complexes) -> "Scan":
        return replace(
            self, response=channels[0], crossed=channels[1] if len(channels) > 1 else None
        )

    def at_angles(self, read_deg: Floats, planned_deg: Floats, response: Complexes) -> "Scan":
        """With other readings, taken at the pedestal's own two angles, each (points, 2)."""
        own_deg = None
        if self.geometry.rolls:
            # Cuts are found by the planned angle that is held, and run along the one that was read.
            along = np.array(["theta", "phi"]) == self.inner_axis
            astray = np.abs(read_deg - planned_deg) > cuts.SAME_CUT_DEG
            own_deg = np.where(along & astray, read_deg, planned_deg)
        azimuth_deg, elevation_deg = self.geometry.scan_angles(*read_deg.T)
        return replace(
            self,
            azimuth_deg=azimuth_deg,
            elevation_deg=elevation_deg,
            commanded_deg=np.column_stack(self.geometry.scan_angles(*planned_deg.T)),
            theta_phi_deg=own_deg,
            response=response,
        )

    def warned(self, *messages: str) -> "Scan":
        return replace(self, warnings=(*self.warnings, *messages))

    @property
    def axis(self) -> str:
        """The axis that varies along a cut."""
        if self.inner_axis is not None:
            return self.inner_axis
        (first, first_deg), (second, second_deg) = self.directions.own_deg(planned=True).items()
        firsts, seconds = len(cuts.distinct(first_deg)), len(cuts.distinct(second_deg))
        return second if seconds > firsts and (first != "theta" or firsts < 4) else first

    def cuts(self) -> list[str]:
        """The names of the cuts in the order taken, such as "elevation=10"."""
        if self.planes:
            return [plane.name for plane in self.planes]
        held = cuts.PARTNER[self.axis]
        return [
            cuts.cut_name(held, angle)
            for angle in cuts.distinct(self.directions.own_deg(planned=True)[held])
        ]

    def frequency_index(self, freq_hz: float | None = None) -> int:
        """The sample nearest `freq_hz`; by default the plotted one nearest the band's centre."""
        low_hz, high_hz = self.freq_hz[0], self.freq_hz[-1]
        if np.isnan(low_hz):
            return 0
        if freq_hz is None:
            centre_hz = (low_hz + high_hz) / 2
            freq_hz = min(self.plotted_hz or [centre_hz], key=lambda f: abs(f - centre_hz))
        elif not low_hz * (1 - 1e-3) <= freq_hz <= high_hz * (1 + 1e-3):
            raise InputError(
                f"{FREQUENCY.show(freq_hz, 6)} is outside what {self.name or 'the scan'} "
                f"covers, {self.band}.",
                "Choose a frequency in that band.",
            )
        return int(np.argmin(np.abs(self.freq_hz - freq_hz)))

    @property
    def band(self) -> str:
        """The frequencies covered, for people."""
        if np.isnan(self.freq_hz[0]):
            return "not stated"
        return " to ".join(dict.fromkeys(FREQUENCY.show(f, 6) for f in self.freq_hz[[0, -1]]))

    def with_frequencies(self, columns: Indices | Mask | list[int]) -> "Scan":
        return replace(
            self,
            freq_hz=self.freq_hz[columns],
            **self._readings(lambda readings: readings[:, columns]),
            interpolated=None if self.interpolated is None else self.interpolated[:, columns],
            expansion=self.expansion and self.expansion.with_frequencies(columns),
            boresight=None,
            returns=None,
            fill=None,
        )

    def scaled(self, factor: Floats | float, unit: str) -> "Scan":
        """The readings times `factor`, which may vary with frequency, in another unit."""
        scaled = self.mapped(lambda readings: np.asarray(readings * factor, dtype=complex))
        expansion = self.expansion and self.expansion.scaled(factor)
        return replace(scaled, unit=unit, reference_db=None, expansion=expansion)

    def at_frequency(self, freq_hz: float | None = None) -> "Scan":
        """Only the sample nearest `freq_hz`, with a warning if that is not `freq_hz` itself."""
        single = replace(self.with_frequencies([self.frequency_index(freq_hz)]), plotted_hz=())
        found_hz = float(single.freq_hz[0])
        if freq_hz is None or abs(found_hz - freq_hz) <= 1e-6 * freq_hz:
            return single
        if np.isnan(found_hz):
            return replace(single, freq_hz=np.array([freq_hz]))
        asked, found = FREQUENCY.show(freq_hz, 7), FREQUENCY.show(found_hz, 7)
        return single.warned(f"{asked} is not in the sweep; this is the nearest sample, {found}.")

    def select(self, cut: str | None = None) -> Cut:
        """The rows of a cut. By default, the first cut."""
        if not len(self):
            raise InputError(
                f"{self.name or 'The scan'} holds no points yet.",
                "Let the run go on, or continue it with `rangectl resume`.",
            )
        cut = cut or self.cuts()[0]
        found = self._plane(cut) if self.planes else self._search(cut)
        # One point across the cuts is no cut, unless it is all that there is.
        fewest = 1 if found is None or found.axis == self.axis or len(self) == 1 else 2
        if found is None or len(found.rows) < fewest:
            names = self.cuts()
            listed = ", ".join(names if len(names) <= 8 else [*names[:6], "…", names[-1]])
            raise InputError(
                f"{self.name or 'The scan'} has no cut {cut}.", f"Choose from {listed}."
            )
        return found

    def centred(self, cut: str | None = None) -> tuple[Indices, Floats]:
        """A cut's rows and angles, with a full circle laid out from −180°."""
        found = self.select(cut)
        if found.angle_deg[-1] <= 180 or not self.pattern(None, cut).is_full_circle:
            return found.rows, found.angle_deg
        angle_deg, first = np.unique(wrap_deg(found.angle_deg), return_index=True)
        return found.rows[first], angle_deg

    def pattern(self, freq_hz: float | None = None, cut: str | None = None) -> Pattern:
        """One cut at the sample nearest `freq_hz`. By default, the first cut."""
        found, single = self.select(cut), self.at_frequency(freq_hz)
        values = single.response[found.rows, 0]
        present = ~np.isnan(values)
        if not present.any():
            raise InputError(
                f"{self.name} has no readings in the cut {found.name} at {single.band}.",
                "Choose another cut or frequency.",
            )
        return Pattern(
            angle_deg=found.angle_deg[present],
            field=values[present],
            freq_hz=None if np.isnan(single.freq_hz[0]) else float(single.freq_hz[0]),
            axis=found.axis,
            cut=found.name,
            name=self.name,
            unit=self.unit,
            has_phase=self.has_phase,
            warnings=single.warnings,
        )

    def _plane(self, cut: str) -> Cut | None:
        word = cuts.plane_name(cut)
        word = {"elevation=0": "horizontal", "azimuth=0": "vertical"}.get(word, word)
        return next((plane for plane in self.planes if plane.name == word), None)

    def _search(self, cut: str) -> Cut:
        if self.geometry.rolls:
            cut = _ROLLED_PLANES.get(cuts.plane_name(cut), cut.lower().replace("roll", "phi"))
        nominal_deg = self.directions.own_deg(planned=True)
        read_deg = {"azimuth": self.azimuth_deg, "elevation": self.elevation_deg}
        wanted = cuts.parse_cut(cut, tuple(nominal_deg))
        if wanted is None:  # it is named in the other pair of angles
            theta_deg, phi_deg = spherical_angles(*nominal_deg.values())
            nominal_deg = (
                read_deg if "theta" in nominal_deg else {"theta": theta_deg, "phi": phi_deg}
            )
            wanted = cuts.parse_cut(cut, tuple(nominal_deg))
            assert wanted is not None
        held, held_deg = wanted
        along_deg = (nominal_deg | read_deg)[cuts.PARTNER[held]]
        ragged = held == self.axis and cuts.is_ragged(
            nominal_deg[held], nominal_deg[cuts.PARTNER[held]]
        )
        return cuts.find_cut(held, held_deg, nominal_deg[held], along_deg, ragged)
