"""Finding the direct path among leakage, echoes and aliases, and its track with angle."""

import functools
from dataclasses import dataclass

import numpy as np

from rangectl.analysis import delays
from rangectl.core.arrays import Complexes, Floats, Indices, Mask, delay_phasors
from rangectl.core.gate import Echo
from rangectl.core.geometry import source_direction
from rangectl.core.scan import Scan
from rangectl.core.units import LIGHT_M_PER_S

_MOST_ROWS = 360
_LONGEST_ARM_M = 2.0
_HALF_APERTURE_M = 0.2
_STEADY = 10 ** (-22 / 10)  # a path that varies less with angle than this is leakage
_CLEAR = 10 ** (8 / 10)  # how far over the floor a path must stand


@dataclass(frozen=True, kw_only=True, eq=False)
class DirectPath:
    delay_s: float  # with the pedestal at home
    track_s: Floats  # at each angle of the scan
    offset_m: tuple[float | None, ...]  # the aperture's fitted x, y and z; None where not seen
    leakage: tuple[Echo, ...]
    has_pattern: bool  # False if nothing that varies with angle stands out of the noise
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Map:
    """Power against angle and delay."""

    delay_s: Floats
    power: Floats  # (angles, delays)
    toward: Floats  # (angles, 3): the source in the antenna's frame
    resolution_s: float
    floor: float

    @property
    def step_s(self) -> float:
        return float(self.delay_s[1])

    def columns(self, delay_s: Floats) -> Indices:
        return np.asarray(np.rint(delay_s / self.step_s).astype(np.intp) % len(self.delay_s))

    @property
    def half_width(self) -> int:
        """Columns to either side of the track that an antenna's own edges may lie."""
        return min(
            max(round(_HALF_APERTURE_M / LIGHT_M_PER_S / self.step_s), 1),
            len(self.delay_s) // 16 + 1,
        )

    @functools.cached_property
    def _level_db(self) -> Floats:
        def level_db(lags: range) -> Floats:
            spread = sum(np.roll(self.power, lag, axis=1) for lag in lags) / len(lags)
            return np.asarray(10 * np.log10(spread + 2 * self.floor + 1e-6 * self.power.max()))

        # Off its beam an aperture shows as its two edges, with nothing on the track between.
        half = self.half_width
        on_db = level_db(range(-half, half + 1))
        # Nothing comes before the direct path, whereas an echo's track has it just ahead.
        before_db = level_db(range(2 * half + 6, 6 * half + 12))
        return on_db - 0.7 * before_db

    def score(self, tracks_s: Floats) -> Floats:
        """The mean level in dB along each track, so that weak angles count as strong ones do."""
        rows = np.arange(len(self.power))
        return np.asarray(self._level_db[rows, self.columns(tracks_s)].mean(axis=-1))


def find_direct_path(scan: Scan) -> DirectPath | None:
    """None if no path at all stands out of the noise."""
    freq_hz, geometry = scan.freq_hz, scan.geometry
    rows = some_rows(scan.response)
    sweeps = scan.response[rows]
    angles_deg = np.stack([scan.azimuth_deg[rows], scan.elevation_deg[rows]])
    if scan.boresight is not None:  # the direct path may be weak everywhere in the scan itself
        sweeps = np.vstack([sweeps, scan.boresight])
        angles_deg = np.column_stack([angles_deg, scan.boresight_deg])
    origin_s = _origin_s(freq_hz, sweeps)
    sweeps = sweeps * delay_phasors(-origin_s, freq_hz)
    toward = source_direction(*angles_deg)
    delay_s, response = delays.impulse_response(freq_hz, sweeps, oversampling=4, beta=8)
    turns = len(rows) >= 6 and np.linalg.norm(np.ptp(toward, axis=0)) >= 0.9  # some 50° or more
    power, steady, has_pattern = _without_leakage(response, bool(turns))
    if steady and not delays.is_even(freq_hz):
        # There the leakage's sidelobes lie everywhere, so it is fitted and taken out of the sweeps.
        steady = steady[:1]
        near = delay_phasors(delay_s[steady[0]] + delay_s[1] * np.arange(-4, 5, 2), freq_hz)
        rest = sweeps - np.linalg.lstsq(near.T, sweeps.mean(axis=0))[0] @ near
        power = np.abs(delays.impulse_response(freq_hz, rest, oversampling=4, beta=8)[1]) ** 2
    floor = float(np.quantile(power.mean(axis=0), 0.2))
    if (
        power.mean(axis=0).max() < (_CLEAR if len(rows) > 5 else 4 * _CLEAR) * floor
        or not power.any()
    ):
        return None
    seen = _Map(delay_s, power, toward, 1 / float(freq_hz[-1] - freq_hz[0]), floor)
    row, anchor_s = _anchor(seen)
    offset_m, unsure_m = _fit_offset(seen, row, anchor_s)
    fitted_s = _through(-toward @ offset_m / LIGHT_M_PER_S, row, anchor_s)
    given = geometry.azimuth_radius_m is not None or geometry.elevation_radius_m is not None
    warnings = []
    if given:
        stated_s = _through(geometry.delay_change_s(*angles_deg), row, anchor_s)
        apart_s = np.abs(stated_s - fitted_s).max()
        # Any part of a long antenna may be the one that radiates most at some angle.
        leeway_m = max(0.2, 4 * ((geometry.aperture_m or 0) - 0.4))
        worse_db = float(np.subtract(*seen.score(np.array([fitted_s, stated_s]))))
        if (
            apart_s > max(2 * seen.resolution_s, leeway_m / LIGHT_M_PER_S)
            and worse_db > 3
            and unsure_m.min() < 0.1
        ):
            given = False
            warnings.append(
                "The direct path does not follow the radii given, so its own track is used: it "
                f"puts the aperture {offset_m[0]:.2f} m from the azimuth axis. Check the radii."
            )

    if turns and not given and unsure_m.min() >= 0.1 and has_pattern:
        warnings.append(
            "The sweep is too narrow to show how the aperture moves. If it is off the axis, give "
            "--azimuth-radius."
        )

    def change_s(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        if given:
            return geometry.delay_change_s(azimuth_deg, elevation_deg)
        nearer_m = source_direction(azimuth_deg, elevation_deg) @ offset_m - offset_m[0]
        return np.asarray(-nearer_m / LIGHT_M_PER_S)

    home_s = anchor_s - float(change_s(*angles_deg)[row])
    period_s = delays.alias_period_s(freq_hz)
    leakage = tuple(
        Echo(
            delay_s=float((delay_s[column] - home_s) % period_s),
            level_db=float(10 * np.log10(abs(response[:, column].mean()) ** 2 / power.max())),
            bearing_deg=None,
            leakage=True,
        )
        for column in steady
    )
    home_s = home_s + origin_s if origin_s else home_s % period_s
    return DirectPath(
        delay_s=home_s,
        track_s=home_s + change_s(scan.azimuth_deg, scan.elevation_deg),
        offset_m=tuple(
            float(m) if u < 0.1 else None for m, u in zip(offset_m, unsure_m, strict=True)
        ),
        leakage=leakage,
        has_pattern=has_pattern,
        warnings=tuple(warnings),
    )


def some_rows(response: Complexes) -> Indices:
    """Enough angles to see the track, the strongest among them."""
    if len(response) <= _MOST_ROWS:
        return np.arange(len(response))
    strongest = np.argmax(np.abs(response[:, :: max(response.shape[1] // 32, 1)]).sum(axis=1))
    # At random, since a stride can fall into step with the cuts of a sphere.
    drawn = np.random.default_rng(0).choice(len(response), _MOST_ROWS, replace=False)
    return np.union1d(drawn, [strongest])


def _origin_s(freq_hz: Floats, sweeps: Complexes) -> float:
    """An uneven grid does not alias, so a long cable must be looked for beyond its period."""
    if delays.is_even(freq_hz):
        return 0.0
    period_s = delays.alias_period_s(freq_hz)
    strongest = sweeps[np.argsort(-np.abs(sweeps).sum(axis=1))[:8]]
    best = []
    for start_s in period_s * np.arange(-1, 8):
        shifted = strongest * delay_phasors(-start_s, freq_hz)
        delay_s, response = delays.impulse_response(freq_hz, shifted, oversampling=4)
        power = np.abs(response).max(axis=0) ** 2
        # A grid with points missing does alias; then take the earliest.
        best.append(
            (
                power.max() * (0.5 if start_s < 0 else 0.99 ** (start_s / period_s)),
                start_s + delay_s[np.argmax(power)],
            )
        )
    return float(max(best)[1] - period_s / 2)


def _without_leakage(response: Complexes, turns: bool) -> tuple[Floats, list[int], bool]:
    """The map's power, the delays of leakage taken out of it, and whether a pattern shows."""
    power = np.abs(response) ** 2
    if not turns:
        return power, [], True
    mean = response.mean(axis=0)
    steady, varying = np.abs(mean) ** 2, response.var(axis=0)
    floor = np.quantile(varying, 0.2)
    # Noise, or rounding, that is worse where the signal is strong is no pattern.
    if varying.max() <= max(_CLEAR * floor, 1e-5 * steady.max()):
        return power, [], False
    fixed: Mask = varying - 2 * floor < _STEADY * steady
    peaks = [
        int(c)
        for c in delays.local_peaks(steady)
        if fixed[c] and steady[c] > max(_CLEAR * floor, 0.01 * power.max())
    ]
    rest = np.abs(response - mean * _near(fixed, steady, peaks)) ** 2
    if peaks and rest[:, ~_near(fixed, steady, peaks)].max(initial=0) < 0.003 * steady[peaks[0]]:
        return power, [], True  # an antenna with hardly any pattern, and nothing else to choose
    return rest, peaks[:3], True


def _near(fixed: Mask, steady: Floats, peaks: list[int]) -> Mask:
    """The steady delays, with the skirts of their peaks."""
    near = fixed & bool(peaks)
    for peak in peaks:
        for way in (-1, 1):
            onward = (peak + way * np.arange(len(steady) // 4)) % len(steady)
            near[onward[: np.argmax(np.diff(steady[onward]) > 0) + 1]] = True
    return near


def _anchor(seen: _Map) -> tuple[int, float]:
    """The direct path at its strongest: the first of any paths that are about as strong."""
    highest = seen.power.max(axis=0)
    peaks = delays.local_peaks(highest)
    if not len(peaks):
        return 0, 0.0
    rivals = peaks[highest[peaks] > 0.5 * highest[peaks[0]]]
    lead = (peaks[0] - rivals) % len(highest)
    column = int(rivals[np.argmax(np.where(lead < len(highest) / 3, lead, -1))])
    row = int(np.argmax(seen.power[:, column]))
    return row, delays.peak_delay_s(seen.delay_s, seen.power[row], column)


def _through(change_s: Floats, row: int, anchor_s: float) -> Floats:
    return np.asarray(change_s - change_s[..., row, None] + anchor_s)


def _fit_offset(seen: _Map, row: int, anchor_s: float) -> tuple[Floats, Floats]:
    """Where the aperture is on the pedestal, and how unsure each coordinate is."""
    toward = seen.toward - seen.toward[row]
    _, sizes, directions = np.linalg.svd(toward, full_matrices=False)
    sizes = sizes / np.sqrt(len(toward))
    resolution_m = LIGHT_M_PER_S * seen.resolution_s
    reach_m = min(_LONGEST_ARM_M, LIGHT_M_PER_S * seen.step_s * len(seen.delay_s) / 8)
    shown = sizes * reach_m > resolution_m / 8
    if len(toward) < 6 or not shown.any():
        return np.zeros(3), np.full(3, np.inf)
    basis = directions[shown]
    slopes_s = -toward @ basis.T / LIGHT_M_PER_S
    counts = np.minimum(
        np.ceil(2 * reach_m * sizes[shown] / resolution_m), [200, 60, 18][len(basis) - 1]
    )
    grids = np.meshgrid(*(np.linspace(-reach_m, reach_m, 2 * int(n) + 1) for n in counts))
    trials_m = np.stack([grid.ravel() for grid in grids], axis=1)
    parts = np.array_split(trials_m, len(trials_m) // 8000 + 1)
    scores_db = np.concatenate([seen.score(anchor_s + part @ slopes_s.T) for part in parts])
    best_m = trials_m[np.argmax(scores_db - 2 * np.linalg.norm(trials_m, axis=1))]
    design = np.column_stack([slopes_s * LIGHT_M_PER_S, np.ones(len(toward))])
    fitted_m = np.append(best_m, anchor_s * LIGHT_M_PER_S)
    lags = np.arange(-seen.half_width - 4, seen.half_width + 5)
    for _ in range(8):  # pull the track onto the centre of the power near it
        track_s = design @ fitted_m / LIGHT_M_PER_S
        nearest = np.rint(track_s / seen.step_s).astype(np.intp)[:, None] + lags
        power = np.take_along_axis(seen.power, nearest % len(seen.delay_s), axis=1) + 1e-300
        centre_m = (power * nearest).sum(axis=1) / power.sum(axis=1) * seen.step_s * LIGHT_M_PER_S
        miss_m = centre_m - design @ fitted_m
        trust = (
            1
            / (1 + 10 * seen.floor / power.max(axis=1))
            / (1 + (4 * miss_m / resolution_m) ** 2) ** 2
        )
        normal = design.T @ (design * trust[:, None]) + 1e-6 * np.eye(len(fitted_m))
        fitted_m = fitted_m + np.linalg.solve(normal, design.T @ (trust * miss_m))
    # Neighbouring angles err alike, so they count as few.
    scatter_m2 = (
        (np.average(miss_m**2, weights=trust + 1e-12) + (resolution_m / 10) ** 2) * len(toward) / 8
    )
    covariance = basis.T @ np.linalg.inv(normal)[:-1, :-1] @ basis * scatter_m2
    hidden = 1 - (basis**2).sum(axis=0) > 0.02
    return fitted_m[:-1] @ basis, np.where(hidden, np.inf, np.sqrt(np.abs(np.diag(covariance))))
