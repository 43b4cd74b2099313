"""From a gated scan of a near field to a scan of the far field."""

from dataclasses import dataclass, replace

import numpy as np

from rangectl.analysis.near_field import planar, probe, spherical
from rangectl.analysis.near_field.budget import near_standard_db
from rangectl.analysis.near_field.far_field import fine_step_deg, layout_of, summed, valid_region
from rangectl.analysis.near_field.readings import beam_axis
from rangectl.analysis.near_field.sampling import round_step_deg
from rangectl.core.arrays import from_db
from rangectl.core.errors import InputError
from rangectl.core.plane import is_planar
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

_NOTABLE_DB = 0.3
_TREND_FREQUENCIES = 21


@dataclass(frozen=True, kw_only=True)
class NearField:
    """How to transform a near field, and where to sum the modes of any scan that has them."""

    probe_beamwidth_deg: float | None = None  # at −3 dB: the mean of its two planes
    probe: Scan | None = None  # or its pattern
    probe_gain_dbi: float | None = None  # gives dBi, if the cables are calibrated out
    freq_hz: tuple[float | None, ...] = ()  # only these; None is the scan's usual one
    trend: bool = False  # and with them some twenty, spread over the band
    step_deg: float | None = None  # by default, the scan's own directions
    fine: bool = False  # or as fine a step as it takes to read peaks and beamwidths off
    cuts: tuple[str, ...] = ()  # to be on the grid

    def __post_init__(self) -> None:
        if self.step_deg is not None and not 0 < self.step_deg <= 90:
            raise InputError(f"A step of {self.step_deg:g}° is not over 0° and up to 90°.")
        if not abs(self.probe_gain_dbi or 0) < 60:
            raise InputError(f"{self.probe_gain_dbi:g} dBi is no probe's gain.", "Check it.")

    @property
    def names_a_probe(self) -> bool:
        return (self.probe_beamwidth_deg, self.probe, self.probe_gain_dbi) != (None, None, None)


def transformed(scan: Scan, how: NearField) -> Scan:
    """Its phase refers to the antenna's centre, and no distance is left to allow for."""
    if scan.expansion is not None or "range_correction" in scan.notes:
        raise InputError(f"{scan.name} is a far field already.", "Leave out --correct.")
    flat = is_planar(scan)
    if not flat and beam_axis(scan)[2] and scan.geometry.mount_m.any():
        # A file whose beam is on its pole was taken on a roll axis, along which the arm lies.
        scan = replace(scan, geometry=replace(scan.geometry, rolls=True))
    if how.probe_gain_dbi is not None and scan.unit == "dBi":
        raise InputError(
            f"{scan.name} is in dBi already.", "Leave out --probe-gain, or give --calibration off."
        )
    if flat and scan.calibration is not None and scan.unit == "dBi":
        raise InputError("A plane cannot be calibrated by one sweep.", "Give --probe-gain instead.")
    if not flat and (how.trend or not how.freq_hz):
        scan = spherical.where_resolved(scan, next(iter(how.freq_hz), None))
    scan = _at_frequencies(scan, how)
    taken, warnings = _probe(scan, how)
    expansion, more = (planar if flat else spherical).expanded(scan, taken)
    layout_deg, geometry = layout_of(scan), scan.geometry
    if flat:
        step_deg = round_step_deg(expansion.modes.order)
        layout_deg = np.arange(0, 90, step_deg), np.arange(0, 360, step_deg)
    notes = {key: text for key, text in scan.notes.items() if key != "surface"}
    far = summed(
        replace(
            scan,
            expansion=replace(expansion, layout_deg=layout_deg),
            geometry=replace(
                geometry, distance_m=None, azimuth_radius_m=0.0, elevation_radius_m=0.0
            ),
            corrected_from_m=geometry.distance_m,
            inner_axis="theta" if flat else scan.inner_axis,
            notes=notes | {"range_correction": "planar" if flat else "spherical"},
        )
    )
    if expansion.valid is not None:
        region = valid_region(far)
        far = replace(far, notes={**far.notes, "valid_region": region})
        warnings.append(f"The far field holds only for {region}; the rest is left out.")
    if how.probe_gain_dbi is not None:
        # By Friis's formula, over the path from the aperture at home.
        path_m = 1.0 if flat else geometry.home_path_m
        loss = 4 * np.pi * path_m * far.freq_hz / LIGHT_M_PER_S
        far = far.scaled(loss / from_db(how.probe_gain_dbi), "dBi")
    if (low_db := near_standard_db(far) or 0) > _NOTABLE_DB:
        warnings.append(
            f"The standard was in its own near field, and may have read {low_db:.1f} dB low; the "
            "gain is as much too high. Use a smaller standard."
        )
    return far.warned(*warnings, *more)


def resampled(scan: Scan, how: NearField) -> Scan:
    """At the step and through the cuts asked for. A far field is given modes for that, if asked."""
    if scan.expansion is None and how.step_deg is None:
        return scan
    if scan.expansion is None or scan.expansion.probe is None:  # a transform has chosen already
        scan = with_modes(_at_frequencies(scan, how))
    step_deg = how.step_deg or (fine_step_deg(scan) if how.fine else None)
    return scan if step_deg is None and not how.cuts else summed(scan, step_deg, how.cuts)


def with_modes(scan: Scan) -> Scan:
    """`scan` with its modes. If it has none, it is taken as a far field."""
    if scan.expansion is not None:
        return scan
    expansion, warnings = spherical.expanded(scan, None)
    return replace(scan, expansion=replace(expansion, layout_deg=layout_of(scan))).warned(*warnings)


def _at_frequencies(scan: Scan, how: NearField) -> Scan:
    count = len(scan.freq_hz)
    if len(how.freq_hz) == 1 and (count == 1 or not how.trend):
        return scan.at_frequency(how.freq_hz[0])
    columns = {scan.frequency_index(freq_hz) for freq_hz in how.freq_hz}
    if how.trend:
        plotted_hz = (f for f in scan.plotted_hz if scan.freq_hz[0] <= f <= scan.freq_hz[-1])
        columns |= {scan.frequency_index(freq_hz) for freq_hz in (None, *plotted_hz)}
        columns |= set(np.linspace(0, count - 1, _TREND_FREQUENCIES).round().astype(int).tolist())
    return scan.with_frequencies(sorted(columns)) if columns else scan


def _probe(scan: Scan, how: NearField) -> tuple[probe.Probe, list[str]]:
    if how.probe is not None and how.probe_beamwidth_deg is not None:
        raise InputError("The probe is described twice.", "Give its pattern or its beamwidth.")
    if how.probe is not None:
        return probe.file_probe(how.probe), []
    if how.probe_beamwidth_deg is not None:
        return probe.beam_probe(how.probe_beamwidth_deg), []
    side_m = scan.geometry.source_aperture_m
    taken = probe.horn_probe(side_m) if side_m else probe.dipole_probe()
    return taken, [f"The probe is taken as {taken.words}. Give --probe-beamwidth, or --probe."]
