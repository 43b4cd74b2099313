"""When a sphere of readings must be refused, and when its far field needs a warning."""

import numpy as np

from rangectl.analysis.near_field import readings, sampling
from rangectl.analysis.near_field.fit import Fitted, Layout, as_read, undone
from rangectl.analysis.near_field.rings import Rings
from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.core.waves.harmonics import MOST_ORDERS, Harmonics, turns

_POOR_MISFIT_DB = -40.0
_UNEVEN_DB = 12.0  # a probe that reads one order so unlike the far field magnifies its errors
_NOTABLE_DB = -45.0
_MIRRORED_DB = 3.0


def _size(scan: Scan, layout: Layout) -> float:
    return sampling.size_of(layout.radius_m * layout.stretch, float(scan.freq_hz[-1]))


def _advice(scan: Scan, rings: Rings, layout: Layout) -> str:
    size, order = _size(scan, layout), rings.highest_order
    step_deg = sampling.round_step_deg(sampling.sound_order(size))
    highest_hz = scan.freq_hz[-1] * order / sampling.sound_order(size)
    cure = f"Step both axes by {step_deg:g}° or less"
    if highest_hz < scan.freq_hz[0]:
        return f"{cure}."
    return f"{cure}, or choose a --freq under {FREQUENCY.show(highest_hz, 3)}."


def require_fine(scan: Scan, rings: Rings, layout: Layout) -> None:
    size = _size(scan, layout)
    antenna = (
        f"an antenna {2 * layout.radius_m:.3g} m across at {FREQUENCY.show(scan.freq_hz[-1], 4)}"
    )
    if rings.highest_order < max(sampling.least_order(size), 1):
        raise InputError(
            f"{scan.name} is too coarse: {antenna} has modes up to order "
            f"{sampling.sound_order(size):.0f}, and its steps resolve {int(rings.highest_order)}.",
            _advice(scan, rings, layout),
        )
    if sampling.size_of(layout.radius_m + layout.arm_m, float(scan.freq_hz[-1])) > MOST_ORDERS:
        raise InputError(
            f"With its arm, {antenna} has modes beyond order {MOST_ORDERS}, which is the limit.",
            "Choose a lower --freq, or mount it nearer the axes.",
        )
    if rings.wander_deg > rings.step_deg / 10:
        raise InputError(
            f"The readings of {scan.name} stray {rings.wander_deg:.2g}° from rings round its pole.",
            "Scan in steps, or turn continuously only about the upper axis.",
        )


def cautions(scan: Scan, rings: Rings, layout: Layout, fitted: Fitted) -> list[str]:
    size, order = _size(scan, layout), fitted.modes.order
    warnings = [] if scan.is_polarised else [readings.ONE_POLARISATION]
    if not sampling.is_sound(rings.highest_order, size):
        warnings.append(
            "The steps only just resolve the antenna, which can leave errors of −30 dB. "
            + _advice(scan, rings, layout)
        )
    if (misfit_db := to_db(np.median(fitted.misfit))) > _POOR_MISFIT_DB:
        warnings.append(
            f"The modes miss the readings by {misfit_db:.0f} dB rms, and the far field errs by "
            "more. Look for echoes, a moving cable or wrong angles."
        )
    if (wander_db := to_db(size * np.radians(rings.wander_deg) / 2)) > _NOTABLE_DB:
        warnings.append(
            f"Readings stray {rings.wander_deg:.2g}° from their rings, which leaves errors of "
            f"{wander_db:.0f} dB."
        )
    if scan.gating is not None and not layout.arm_m:
        fitted_m = np.hypot(scan.gating.azimuth_radius_m or 0, scan.gating.elevation_radius_m or 0)
        if fitted_m > layout.radius_m:
            warnings.append(
                f"The antenna is taken to be on the axes, but its delays put it {fitted_m:.2f} m "
                "from them. Give --azimuth-radius and --elevation-radius."
            )
    column = scan.frequency_index()
    at_hz, own = scan.freq_hz[[column]], fitted.modes.coefficients[..., [column]]
    responses = layout.responses(order, at_hz)
    radiating = int(sampling.size_of(layout.radius_m, float(at_hz[0]))) + 1
    if (uneven_db := np.abs(to_db(responses[0, :radiating])).max()) > _UNEVEN_DB:
        warnings.append(
            f"The probe is large for this distance: its response changes by {uneven_db:.0f} dB "
            "across the antenna, which magnifies errors in its pattern. Move it back."
        )
    if not layout.arm_m:
        read = as_read(own, responses)
        trials = np.concatenate([own, read, as_read(read, undone(responses.conj()))], axis=-1)
        far, raw, other = _at_peak_db(trials, rings, column)
        if far < raw and other > raw + _MIRRORED_DB:
            warnings.append(
                f"The transform lowers the peak, and with the phase reversed would raise it by "
                f"{other - raw:.0f} dB. If the file's time factor is exp(−jωt), negate its phases."
            )
    return warnings


def _at_peak_db(trials: Complexes, rings: Rings, column: int) -> Floats:
    """Each column of modes, where the reading was largest. The fit has made the rings' table."""
    ring, phi_deg = rings.peak_place(column)
    order = trials.shape[2]
    spectrum = Harmonics(Harmonics.on(order, rings.theta_deg).table[..., [ring]]).summed(trials)
    hands = turns(order, np.array([phi_deg])) @ spectrum[:, :, 0]
    return to_db(np.linalg.norm(hands[:, 0], axis=0))
