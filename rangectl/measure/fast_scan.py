"""What a fast scan may leave out: angles, by the antenna's size; frequencies, by the echoes."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rangectl.analysis.interpolation import highest_harmonic
from rangectl.core.arrays import Complexes, Floats, Indices
from rangectl.core.geometry import wrap_deg
from rangectl.core.receiver import Receiver, Sweep
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.measure.plan import Plan

_CHECKS_PER_CUT = 3
_FEWEST_POINTS = 51
_FAINTEST_ECHO = 10 ** (-55 / 20)
_PADDING = 4


def thinned(plan: Plan, top_hz: float) -> tuple[Indices, Indices]:
    """The numbers of the points to take, and of those among them that verify the rest."""
    along_deg, count = plan.scan.inner_deg, plan.scan.cut_length
    widest_deg = 360 / (2 * highest_harmonic(plan.antenna.aperture_m or np.inf, top_hz) + 1)
    if np.ptp(along_deg) + widest_deg < 360:
        widest_deg *= 0.7  # the ends of a sector have neighbours on one side only
    rising = np.argsort(along_deg)
    kept = [0]
    for place in range(1, count):
        if (
            place == count - 1
            or along_deg[rising[place + 1]] - along_deg[rising[kept[-1]]] > widest_deg
        ):
            kept.append(place)
    between = rising[[(a + b) // 2 for a, b in itertools.pairwise(kept) if b - a > 1]]
    # One in the main beam, where an error is largest, and the others spread out.
    checks = sorted(between, key=lambda place: abs(float(wrap_deg(along_deg[place]))))[:1]
    if len(between):
        checks += between[
            np.linspace(0, len(between) - 1, _CHECKS_PER_CUT - 1).astype(int)
        ].tolist()
    starts = np.arange(0, len(plan.scan.angles_deg()), count)[:, None]
    return np.unique(starts + np.array([*rising[kept], *checks])), np.unique(
        starts + np.array(checks, int)
    )


def fewest_frequencies(
    receiver: Receiver, setup: Sweep, probes: Sequence[Complexes], reach_m: float
) -> Sweep:
    """The shortest sweep that folds no echo onto the direct path.

    `probes` are whole sweeps, the first at boresight. `reach_m` is how far turning the pedestal
    can move an echo against the direct path.
    """
    band_hz = setup.stop_hz - setup.start_hz
    if setup.points <= _FEWEST_POINTS:
        return setup
    needed_s = _spread_s(probes, band_hz / (setup.points - 1)) + reach_m / LIGHT_M_PER_S
    for points in range(max(_FEWEST_POINTS, int(needed_s * band_hz) + 2), setup.points):
        shorter = replace(setup, points=points, corrected=None)
        if (setup.points - 1) % (points - 1) == 0 and not receiver.problems(shorter):
            return shorter
    return setup


def _spread_s(probes: Sequence[Complexes], step_hz: float) -> float:
    """From the direct path to the last echo that matters. An early one counts as very late."""
    count = len(probes[0])
    profiles: Floats = np.abs(np.fft.ifft(probes * np.kaiser(count, 9), _PADDING * count))
    profile = np.roll(profiles.max(axis=0), -int(profiles[0].argmax()))
    noise = 5 * np.quantile(profile, 0.2)
    loud = np.flatnonzero(
        profile > max(_FAINTEST_ECHO * profile.max(), min(noise, 0.01 * profile.max()))
    )
    own_skirt = len(profile) - 6 * _PADDING
    return float(loud[loud < own_skirt].max() / len(profile) / step_hz)
