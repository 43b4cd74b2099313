"""A site and an antenna in a few numbers, from a sounding and what the gate made of it."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rangectl.analysis import delays
from rangectl.analysis.echoes.direct_path import find_direct_path
from rangectl.analysis.gating import gate_scan, usual_span_s
from rangectl.analysis.survey.arm import leakage_of
from rangectl.analysis.survey.forecast import Forecast
from rangectl.core.arrays import Floats, delay_phasors, to_db
from rangectl.core.gate import Echo, Gate

_OVERSAMPLING, _WINDOW_BETA = 4, 8.0
_EARLY_SHARE = 0.1  # of the alias period: what lies there came before the direct path
_CLEAR, _CLEAR_ECHO = 4.0, 15.0  # times the noise's mean power: for a median, and for one cell
_FAINTEST = 1e-6  # of the direct path's power: under this are the window's own sidelobes
# Of the strongest echo's power. Under the first are the gate's own skirts.
_FAINT_ECHO, _STRONG_ECHO = 0.01, 0.15
_SOON_AFTER = 3.0  # times the first echo's delay
_STRETCHES, _FEWEST_CELLS = 24, 8
_LEAST_FALL = 1.0  # in 1/e times, for a tail to be told from a level floor


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Levels are against the peak at the frequency asked for. None: not seen."""

    band_hz: tuple[float, float] | None = None  # within 3 dB of the best, with the source's own
    band_level_db: float | None = None  # at the frequency asked for, against that best
    first_echo: Echo | None = None  # its bearing is the azimuth at which it is strongest
    first_strong_echo: Echo | None = None
    tail_s: float | None = None  # the 1/e time of the diffuse power
    leakage_db: float | None = None
    noise_db: float  # of one reading, with no averaging
    raw_error_db: float  # of a pattern that is not gated


@dataclass(frozen=True, eq=False)
class SiteProfile:
    """What the gate took out, less any leakage, against its delay after the direct path."""

    azimuth_deg: Floats
    delay_s: Floats
    power: Floats  # (angles, delays), against the direct path's peak
    floor: float  # of the noise, likewise
    leakage: Floats  # its magnitude at each frequency

    @classmethod
    def of(cls, forecast: Forecast, noise: float) -> "SiteProfile":
        raw, gated = forecast.raw, forecast.gated
        if not forecast.separable:  # it may have taken nothing out, but the late part is plain
            gated = gate_scan(raw, Gate(span_s=usual_span_s(raw)))
        assert gated.gating is not None
        freq_hz, leak = raw.freq_hz, leakage_of(raw, find_direct_path(raw))
        parts = np.array([gated.response, raw.response - gated.response - leak])
        parts *= delay_phasors(-gated.gating.track_s, freq_hz)
        delay_s, impulses = delays.impulse_response(freq_hz, parts, _OVERSAMPLING, _WINDOW_BETA)
        own, site = np.abs(impulses) ** 2
        floor = noise**2 * (delays.band_window(freq_hz, _WINDOW_BETA) ** 2).sum() / own.max()
        # A resonance delays the peak of an echo as it does the direct path's.
        site = np.roll(site, -int(own.max(axis=0).argmax()), axis=1) / own.max()
        late = slice(round((1 - _EARLY_SHARE) * len(delay_s)))
        floor = max(float(floor), _FAINTEST / _CLEAR)
        return cls(raw.azimuth_deg, delay_s[late], site[:, late], floor, np.abs(leak))

    def first_echo(self, share: float) -> Echo | None:
        """The earliest that is clear of the noise, and has that `share` of the most power."""
        highest = self.power.max(axis=0)
        least = max(share * highest.max(), _CLEAR_ECHO * self.floor)
        columns = [column for column in delays.local_peaks(highest) if highest[column] > least]
        if not columns:
            return None
        return Echo(
            delay_s=float(self.delay_s[first := min(columns)]),
            level_db=float(10 * np.log10(highest[first])),
            bearing_deg=float(self.azimuth_deg[self.power[:, first].argmax()]),
        )

    @functools.cached_property
    def _stretches(self) -> tuple[Floats, Floats]:
        """The delay of each stretch, and its median power, which lone echoes do not raise."""
        cells, mean = len(self.delay_s) // _OVERSAMPLING, self.power.mean(axis=0)
        count = min(_STRETCHES, cells // _FEWEST_CELLS)
        at_s = [each.mean() for each in np.array_split(self.delay_s, count)]
        return np.array(at_s), np.array([np.median(each) for each in np.array_split(mean, count)])

    def tail_s(self) -> float | None:
        """T in exp(−τ/T). A tail that has folded over keeps its slope."""
        at_s, level = self._stretches
        first = int(level.argmax()) + 1  # the strongest still holds the early reflections
        heard = np.logical_and.accumulate(level[first:] > _CLEAR * self.floor)
        at_s, level = at_s[first:][heard], level[first:][heard]
        if len(at_s) < 3:
            return None
        slope = np.polyfit(at_s, np.log(level - self.floor), 1)[0]
        return float(-1 / slope) if -slope * np.ptp(at_s) > _LEAST_FALL else None

    def share_near(self) -> float:
        """Of the echoes' power: what comes with the first, or soon after it."""
        first, mean = self.first_echo(_FAINT_ECHO), self.power.mean(axis=0) + 1e-300
        near = self.delay_s <= _SOON_AFTER * (first.delay_s if first else np.inf)
        return float(mean[near].sum() / mean.sum())

    def share_after(self, delay_s: float) -> float:
        """Of the echoes' power: what was seen so late, or lies under it all, folded over."""
        mean = np.maximum(self.power.mean(axis=0) - self.floor, 0) + 1e-300
        even = (self._stretches[1][-3:].mean() - self.floor) / mean.mean()
        return float(min(max(mean[self.delay_s > delay_s].sum() / mean.sum(), even), 1))


def findings_of(forecast: Forecast, profile: SiteProfile, unaveraged_noise: float) -> Findings:
    raw, column, peak = forecast.raw, forecast.column, forecast.peak
    found = Findings(
        tail_s=profile.tail_s(),
        leakage_db=float(to_db(profile.leakage[column] / peak)) if profile.leakage.any() else None,
        noise_db=float(to_db(unaveraged_noise / peak)),
        raw_error_db=float(to_db(forecast.ungated)),
    )
    if not forecast.separable:
        return found
    band_hz, level_db = pass_band(raw.freq_hz, np.abs(forecast.gated.response).max(axis=0), column)
    return replace(
        found,
        band_hz=band_hz,
        band_level_db=level_db,
        first_echo=profile.first_echo(_FAINT_ECHO),
        first_strong_echo=profile.first_echo(_STRONG_ECHO),
    )


def pass_band(freq_hz: Floats, level: Floats, column: int) -> tuple[tuple[float, float], float]:
    """The half-power band of the hump that `column` is on, and the level there against its top.

    `level` is the strongest |S21| at each frequency. Free space takes 1/f of it, which is put back.
    """
    level_db = to_db(level * freq_hz)

    def stretch(about: int, least_db: float) -> tuple[int, int]:
        under = np.flatnonzero(level_db < least_db)
        before, after = under[under < about], under[under > about]
        return int(before.max(initial=-1)) + 1, int(after.min(initial=len(level_db))) - 1

    first, last = stretch(column, level_db[column] - 3)
    top = first + int(level_db[first : last + 1].argmax())
    first, last = stretch(top, level_db[top] - 3)
    return (float(freq_hz[first]), float(freq_hz[last])), float(level_db[column] - level_db[top])
