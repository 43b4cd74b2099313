"""The gate that needs no tuning: G = R_in·R⁻¹, from the profile that the scan itself shows."""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis.delays import alias_period_s, is_even
from rangectl.analysis.echoes.extent import Extent, choose_extent
from rangectl.analysis.echoes.profile import DelayModel, Profile, learn_profile
from rangectl.core.arrays import Complexes, Floats, delay_phasors
from rangectl.core.scan import Scan

_MOST_ROWS = 2000


@dataclass(frozen=True, eq=False)
class LearnedGate:
    profile: Profile
    extent: Extent
    direct_s: float  # where the direct path sits in the profile

    def matrix(self, freq_hz: Floats) -> tuple[Complexes, Floats, Floats]:
        """G for a path at zero delay, and the variance that noise and that echoes leave.

        `freq_hz` has the spacing of the frequencies that the gate was learned on.
        """
        model = DelayModel(freq_hz, self.profile.model.delay_s)
        inside = model.covariance(self.profile.power * self.extent.inside)
        matrix = inside @ Profile(model, self.profile.power, self.profile.noise).inverse()
        total = np.abs(np.diag(inside) - np.einsum("ij,ji->i", matrix, inside))
        noise = self.profile.noise * (np.abs(matrix) ** 2).sum(axis=1)
        shift = delay_phasors(self.direct_s, freq_hz)
        return shift.conj()[:, None] * matrix * shift, noise, np.maximum(total - noise, 0)


def learn_gate(scan: Scan, track_s: Floats, columns: slice, leaks: bool = False) -> LearnedGate:
    """Learn from the frequencies `columns`, with the direct path at `track_s`."""
    freq_hz, rows = scan.freq_hz[columns], np.arange(len(scan))
    if len(rows) > _MOST_ROWS:
        drawn = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
        rows = np.union1d(drawn, [np.argmax(np.abs(scan.response[:, len(scan.freq_hz) // 2]))])
    # An uneven grid's window does not wrap round, so it must hold the early side too.
    direct_s = alias_period_s(freq_hz) / (2 if leaks and not is_even(freq_hz) else 4)
    sweeps = scan.response[rows, columns] * delay_phasors(direct_s - track_s[rows], freq_hz)
    profile = learn_profile(freq_hz, sweeps)
    extent = choose_extent(profile, sweeps, direct_s, scan.geometry)
    return LearnedGate(profile, extent, direct_s)
