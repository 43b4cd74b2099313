"""The error that a shorter sweep would leave, found by trying it on the sounding itself.

The sounding is thinned to that sweep's frequencies, and gated. What it then differs by from the
whole sounding, gated, is what the narrower span and the coarser step let in. So no model of the
gate is needed, and the trial meets the very echoes that the run will. What both gates let in does
not show as a difference, and is taken from their own figures:

    error² = difference² + (thinned² + whole²)/2 + noise²/averaging

Each is an rms over angle of the error in magnitude, against the peak, at one frequency. The figures
are cautious as a rule, but are kept whole: where a gate is unsure of an echo, the run's may decide
it the other way. The thinned gate's also keeps a trial that was merely lucky from being chosen.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from rangectl.analysis.gating import gate_scan
from rangectl.analysis.survey.arm import likely_arms_m
from rangectl.analysis.survey.ripple import ripple
from rangectl.core.arrays import from_db
from rangectl.core.gate import Gate
from rangectl.core.scan import Scan

_POOR_ROOM = float(from_db(-14))  # the ungated error that is assumed where none can be measured
_LOUDER = 4.0  # times the noise's power, for a trial of how much of a gate's figure is owed to it
_MOST_OWED = 0.9


@dataclass(frozen=True)
class Errors:
    echo: float
    noise: float  # with no averaging
    passed: float = 1.0  # the share that the gate keeps of any power that is even over delay

    def total(self, averaging: int = 1) -> float:
        return math.sqrt(self.echo**2 + self.noise**2 / averaging)


class Forecast:
    def __init__(self, sounding: Scan, freq_hz: float, noise: float, averaging: int) -> None:
        """`noise` is the rms of one of the sounding's readings, each a mean of `averaging`."""
        self.column, self._averaging = sounding.frequency_index(freq_hz), averaging
        mounted = (
            replace(sounding, geometry=replace(sounding.geometry, azimuth_radius_m=arm_m))
            for arm_m in likely_arms_m(sounding, noise)
        )
        self.raw, self.gated = min(
            ((each, gate_scan(each, Gate())) for each in mounted),
            key=lambda pair: _figure(pair[1], self.column) or (math.inf, 0.0),
        )
        self._trials: dict[range, Errors] = {}
        self.peak = float(np.abs(self.gated.response[:, self.column]).max())
        # Only the half of a complex error that is in phase with the field changes its magnitude.
        self._noise = noise / self.peak / math.sqrt(2)
        figure = _figure(self.gated, self.column)
        self.separable = figure is not None
        self._floor = max(figure[0], 1e-15) if figure else 0.0
        self.ungated = math.hypot(self._apart(sounding, self.column, 1.0), self._floor)
        if not self.separable:
            self.ungated = max(ripple(sounding, freq_hz, noise), _POOR_ROOM)

    def errors(self, columns: range) -> Errors:
        """Of a run that reads those of the sounding's frequencies. One alone is not gated."""
        if columns not in self._trials:
            self._trials[columns] = self._tried(columns)
        return self._trials[columns]

    def _tried(self, columns: range) -> Errors:
        unaveraged = self._noise * math.sqrt(self._averaging)
        if len(columns) == 1 or not self.separable:
            return Errors(self.ungated, unaveraged)
        raw, column, trial = self.raw, columns.index(self.column), self.gated
        if len(columns) < len(raw.freq_hz):
            thinned = replace(raw, freq_hz=raw.freq_hz[columns], response=raw.response[:, columns])
            trial = gate_scan(thinned, Gate())
        own, passed = _figure(trial, column) or (self.ungated, 1.0)
        figures = (own**2 + self._floor**2) / 2
        owed = min(self._owed_to_noise, _MOST_OWED) * min(self._floor**2, figures)
        echo = math.sqrt(self._apart(trial, column, passed) ** 2 + figures - owed)
        return Errors(echo, math.sqrt((passed * self._noise**2 + owed) * self._averaging), passed)

    @functools.cached_property
    def _owed_to_noise(self) -> float:
        """The share of the gate's figure that averaging would lower: ∂ln(figure²)/∂ln(noise²).

        Noise hides faint echoes and faint ringing, and the figure allows for both.
        """
        rms = self._noise * self.peak * math.sqrt(_LOUDER - 1)  # of each part, real and imaginary
        added = np.random.default_rng(0).normal(0, rms, (*self.raw.response.shape, 2)) @ [1, 1j]
        louder = gate_scan(replace(self.raw, response=self.raw.response + added), Gate())
        figure = (_figure(louder, self.column) or (self.ungated, 1.0))[0]
        return max(2 * math.log(figure / self._floor) / math.log(_LOUDER), 0.0)

    def _apart(self, trial: Scan, column: int, passed: float) -> float:
        """How far `trial` is from the gated sounding, beyond the noise that it has `passed`."""
        apart = np.abs(trial.response[:, column]) - np.abs(self.gated.response[:, self.column])
        return math.sqrt(max(np.mean(apart**2) / self.peak**2 - passed * self._noise**2, 0))


def _figure(gated: Scan, column: int) -> tuple[float, float] | None:
    """The echo that a gate says that it left, and the share of the noise's power that it kept."""
    gating = gated.gating
    if gating is None or gating.echo_left is None:
        return None
    assert gating.noise_left is not None and gating.noise_db is not None
    peak = np.abs(gated.response).max(axis=0)
    kept = gating.noise_left[column] * peak[column] / (from_db(gating.noise_db) * np.median(peak))
    return float(gating.echo_left[column]) / math.sqrt(2), min(float(kept) ** 2, 1.0)
