"""Gain, directivity and efficiency against frequency, from a sphere or most of one.

Total efficiency is the mean of the realised gain over the sphere. Radiation efficiency leaves out
the power that the antenna reflects: it is the total over 1 − |Γ|².
"""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis.match import antennas_own
from rangectl.analysis.sphere import sphere_metrics
from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan

_WHOLE = 0.999
_MOST_EFFICIENT = 1.12  # 0.5 dB, which a standard's gain may be out by
_MOST_REFLECTED = 0.9  # beyond this share, the little that is accepted is mostly the error in Γ


@dataclass(frozen=True, kw_only=True, eq=False)
class Efficiency:
    """Each array is by frequency, and NaN where it cannot be told."""

    freq_hz: Floats
    gain_dbi: Floats  # at the peak
    directivity_dbi: Floats
    total: Floats
    radiation: Floats
    coverage: float
    is_realised: bool  # False for a file, whose dBi may be any of the three kinds
    warnings: tuple[str, ...]


def efficiency(scan: Scan) -> Efficiency | None:
    """None unless the scan covers enough of the sphere for a directivity."""
    spheres = [sphere_metrics(scan, None if np.isnan(f) else f) for f in scan.freq_hz.tolist()]
    directivity_dbi = np.array([each.directivity_dbi for each in spheres], dtype=float)
    if np.isnan(directivity_dbi).all():
        return None
    gain_dbi = np.array([each.peak_db if scan.unit == "dBi" else np.nan for each in spheres])
    total, coverage = 10 ** ((gain_dbi - directivity_dbi) / 10), spheres[0].coverage
    measured = scan.calibration is not None or scan.corrected_from_m is not None
    warnings = []
    if scan.unit == "dBi":
        if coverage < _WHOLE:
            warnings.append(
                f"{1 - coverage:.0%} of the sphere is missing, so the efficiency is too low by "
                "whatever the antenna radiates there."
            )
        if measured and not scan.is_polarised:
            warnings.append("The efficiency counts one polarisation, and so may be too low.")
        if measured and np.nanmedian(total) > _MOST_EFFICIENT:
            warnings.append(
                "The efficiency is over 100%. Check the gain of the standard or the probe, and "
                "that the cables are allowed for."
            )
    return Efficiency(
        freq_hz=scan.freq_hz,
        gain_dbi=gain_dbi,
        directivity_dbi=directivity_dbi,
        total=total,
        radiation=total / _accepted(scan),
        coverage=coverage,
        is_realised=measured,
        warnings=tuple(warnings),
    )


def _accepted(scan: Scan) -> Floats:
    unknown = np.full(len(scan.freq_hz), np.nan)
    if scan.reflection is None:
        return unknown
    try:
        reflected = (
            antennas_own(scan.reflection, scan.geometry.aperture_m).size_at(scan.freq_hz) ** 2
        )
    except InputError:  # the match's own figures say why
        return unknown
    return np.where(reflected < _MOST_REFLECTED, 1 - reflected, np.nan)
