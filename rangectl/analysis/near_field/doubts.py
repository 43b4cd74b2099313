"""A transform's own errors, found by doing it again with its inputs changed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rangectl.analysis.near_field.probe import NARROWEST_DEG, Probe, beam_probe
from rangectl.core.arrays import Complexes, Floats, Indices
from rangectl.core.units import LIGHT_M_PER_S
from rangectl.core.waves.expansion import Doubts
from rangectl.core.waves.modes import Modes

_PHASE_DRAWS = 6
_SMALL_PROBE_DEG = 70.0  # an open waveguide's beam, which an undescribed probe may well have
_PLACE_WAVELENGTHS = 0.25  # rms: how well a probe's phase centre is known
_COVERAGE = 1.96

# From fields (2, points, columns), their frequencies, a probe, how much further off it is, and
# whether to lean less on the readings at the scan's edge.
Solve = Callable[[Complexes, Floats, Probe, float, bool], Modes]


@dataclass(frozen=True, kw_only=True, eq=False)
class Repeatable:
    solve: Solve
    fields: Complexes  # (2, points, frequencies)
    freq_hz: Floats
    probe: Probe
    cut_of: Indices  # for each point: those of one cut were read together
    is_whole: bool
    known: dict[tuple[float, float], Doubts] = field(default_factory=dict)

    def doubts(self, freq_hz: float, phase_rms_deg: float) -> Doubts:
        if (freq_hz, phase_rms_deg) not in self.known:
            self.known[freq_hz, phase_rms_deg] = self._doubts(freq_hz, phase_rms_deg)
        return self.known[freq_hz, phase_rms_deg]

    def _doubts(self, freq_hz: float, phase_rms_deg: float) -> Doubts:
        """The modes under each draw of each error, scaled so that the best have unit power."""
        column = int(np.argmin(np.abs(self.freq_hz - freq_hz)))
        fields, at_hz = self.fields[..., [column]], self.freq_hz[[column]]

        def again(probe: Probe = self.probe, moved_m: float = 0.0, wary: bool = False) -> Complexes:
            return self.solve(fields, at_hz, probe, moved_m, wary).coefficients

        turns = np.random.default_rng(0).standard_normal((self.cut_of.max() + 1, _PHASE_DRAWS))
        bent = fields * np.exp(1j * np.radians(phase_rms_deg) * turns[self.cut_of])
        found = again()
        unsteady = self.solve(bent, at_hz.repeat(_PHASE_DRAWS), self.probe, 0.0, False).coefficients
        width_deg = self.probe.beamwidth_deg(freq_hz)
        if width_deg is None:
            shape, basis = again(beam_probe(_SMALL_PROBE_DEG)) - found, "it may be a small horn"
        else:
            width_deg = max(width_deg, NARROWEST_DEG)
            wider = again(beam_probe(min(width_deg * (1 + self.probe.doubt / _COVERAGE), 360)))
            shape = wider - again(beam_probe(width_deg))
            basis = f"±{self.probe.doubt:.0%} in its beam"
        place = again(moved_m=_PLACE_WAVELENGTHS * LIGHT_M_PER_S / freq_hz) - found
        errors = {
            "phase stability": (
                unsteady,
                f"±{_COVERAGE * phase_rms_deg:.2g}° from cut to cut, assumed",
            ),
            "truncation": (
                (found, "none: the sphere is whole")
                if self.is_whole
                else (again(wary=True), "the change when the edge of the scan is trusted less")
            ),
            "probe": (
                found + np.sqrt(2) * np.concatenate([shape, place], axis=-1),
                f"{basis}, ±{_COVERAGE * _PLACE_WAVELENGTHS:.1f} wavelength in its place, assumed; "
                "its aim is taken as true",
            ),
        }
        scale = np.sqrt(Modes(found).power[0])
        return {name: (Modes(draws / scale), text) for name, (draws, text) in errors.items()}
