"""Direct synthesis: widths and gaps are varied through the cascade itself.

From each start, bounded least squares gets inside the mask; then SQP maximises the efficiency
while staying there. The starts run on a coarse grid, and only the best are finished on the fine.
"""

import functools
import warnings
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize

from rangectl.core.arrays import Floats, from_db
from rangectl.models.mask import Limits
from rangectl.models.microstrip import wavenumber
from rangectl.synthesis.outcome import mapped
from rangectl.synthesis.travelling.spec import TravellingWaveSpec

_STEP = 1e-6
_DB = 20 / np.log(10)
_MET_DB = 0.01


@dataclass(frozen=True, eq=False)
class _Point:
    efficiency: float
    efficiency_slope: Floats
    room: Floats  # inside each limit, in dB or the like; negative outside
    room_slope: Floats


class _Problem:
    """The unknowns are the widths and then the gaps, each in half wavelengths."""

    def __init__(self, spec: TravellingWaveSpec, limits: Limits) -> None:
        self.spec, self.limits, self.unit_m = spec, limits, spec.half_wave_m
        counts = [spec.patches, spec.patches - 1]
        self.bounds = np.repeat([spec.widths_m, spec.gaps_m], counts, axis=0) / self.unit_m
        self._ku = wavenumber(spec.freq_hz) * np.sin(np.radians(limits.angle_deg))[:, None]
        # A limit at or over 0 dB cannot bind, since levels are relative to the maximum.
        self._upper, self._lower = (
            np.flatnonzero(m) for m in (limits.upper_db < 0, np.isfinite(limits.lower_db))
        )
        self._last: tuple[bytes, _Point] | None = None

    def split_m(self, x: Floats) -> tuple[Floats, Floats]:
        return x[..., : self.spec.patches] * self.unit_m, x[..., self.spec.patches :] * self.unit_m

    def at(self, x: Floats) -> _Point:
        if self._last is None or self._last[0] != x.tobytes():
            self._last = x.tobytes(), self._evaluate(x)
        return self._last[1]

    def _evaluate(self, x: Floats) -> _Point:
        """The cascade's slopes come from one batch of nudged boards; the pattern's are exact."""
        spec, limits, ku = self.spec, self.limits, self._ku
        steps = np.where(x + _STEP > self.bounds[:, 1], -_STEP, _STEP)
        strip = spec.strip(*self.split_m(np.vstack([x, x + np.diag(steps)])))
        solved, centres_m, lengths_m = strip.solve(), strip.centres_m, strip.lengths_m

        def slope(values: np.ndarray) -> np.ndarray:
            return np.asarray((values[1:] - values[0]).T / steps)

        weights, turn = solved.excitations[0], np.exp(1j * ku * centres_m[0])
        steering = np.cos(ku * lengths_m[0] / 2) * turn
        field = steering @ weights
        change = steering @ slope(solved.excitations) + (1j * ku * steering * weights) @ slope(
            centres_m
        )
        change -= (ku / 2 * np.sin(ku * lengths_m[0] / 2) * turn * weights) @ slope(lengths_m)
        peak = np.argmax(np.abs(field))
        level = np.abs(field / field[peak]) + 1e-12
        level_slope = (change / field[:, None]).real
        level_slope = level[:, None] * (level_slope - level_slope[peak])
        # Linear levels, scaled to read as dB near each limit: logarithms misbehave in the nulls.
        rooms, slopes = [], []
        for rows, limit_db, sign in (
            (self._upper, limits.upper_db, -1),
            (self._lower, limits.lower_db, 1),
        ):
            limit = from_db(limit_db[rows])
            scale = sign * _DB * limits.weight[rows] / limit
            rooms.append(scale * (level[rows] - limit))
            slopes.append(scale[:, None] * level_slope[rows])
        others = [_DB / 2 * (1 - np.abs(solved.s11 / from_db(-spec.min_return_loss_db)) ** 2)]
        if spec.max_length_m is not None:
            others.append(30 * (spec.max_length_m - strip.length_m) / self.unit_m)
        extra = np.array(others).T
        return _Point(
            float(solved.efficiency[0]),
            slope(solved.efficiency),
            np.concatenate([*rooms, extra[0]]),
            np.vstack([*slopes, slope(extra)]),
        )

    def into_mask(self, x: Floats, evaluations: int) -> Floats:
        found = least_squares(
            lambda x: np.minimum(self.at(x).room - 0.05, 0),
            np.clip(x, *self.bounds.T),
            lambda x: self.at(x).room_slope * (self.at(x).room < 0.05)[:, None],
            bounds=(self.bounds[:, 0], self.bounds[:, 1]),
            max_nfev=evaluations,
            ftol=1e-3,
        )
        return np.asarray(found.x)

    def improve(self, x: Floats, iterations: int) -> Floats:
        """Maximise efficiency less a steep price on the worst excess, which is a last unknown.

        Where the mask can be met the excess goes to zero; where not, it is made least.
        """
        price = 1.0

        def room_slope(y: Floats) -> Floats:
            slopes = self.at(y[:-1]).room_slope
            return np.column_stack([slopes, np.ones(len(slopes))])

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of steps that it clips to the bounds
            found = minimize(
                lambda y: price * y[-1] - self.at(y[:-1]).efficiency,
                np.append(x, max(-self.at(x).room.min(), 0)),
                jac=lambda y: np.append(-self.at(y[:-1]).efficiency_slope, price),
                bounds=[*self.bounds.tolist(), (0, None)],
                constraints={
                    "type": "ineq",
                    "fun": lambda y: self.at(y[:-1]).room + y[-1],
                    "jac": room_slope,
                },
                method="SLSQP",
                options={"maxiter": iterations, "ftol": 1e-5},
            )
        return min((x, np.clip(found.x[:-1], *self.bounds.T)), key=self.demerit)

    def demerit(self, x: Floats) -> float:
        point = self.at(x)
        return max(-float(point.room.min()) - _MET_DB, 0) - point.efficiency


def _start(spec: TravellingWaveSpec, limits: Limits, number: int) -> Floats:
    """A noisy taper. Its gaps aim every patch at the beam, or fan them across it."""
    rng, count = np.random.default_rng([spec.seed, number]), spec.patches
    wanted = from_db(np.where(limits.shaped, limits.target_db, limits.lower_db)) ** 2
    share = np.cumsum(wanted) / wanted.sum()
    low_m, high_m = spec.widths_m
    widths_m = high_m * (np.linspace(rng.uniform(0.45, 0.8), 1, count) + rng.normal(0, 0.05, count))
    widths_m *= min((16 / count) ** 0.5, 1)  # a long array would be spent before its end
    fan = (0, 0.25, -0.25, 0.45, -0.45, 0)[number % 6]
    aim_deg = np.interp(0.5 + fan * np.linspace(-1, 1, count - 1), share, limits.angle_deg)
    gaps_m = (
        spec.gap_for_beam_m(aim_deg, widths_m[:-1])
        + rng.normal(0, 0.08, count - 1) * spec.half_wave_m
    )
    return np.append(np.clip(widths_m, low_m, high_m), gaps_m) / spec.half_wave_m


def _explore(spec: TravellingWaveSpec, number: int) -> tuple[float, Floats]:
    problem = _Problem(spec, spec.limits(coarseness=3))
    x = problem.improve(problem.into_mask(_start(spec, problem.limits, number), 30), 50)
    return problem.demerit(x), x


def _finish(spec: TravellingWaveSpec, x: Floats) -> tuple[float, Floats]:
    problem = _Problem(spec, spec.limits())
    x = problem.improve(x, 120)
    if problem.at(x).room.min() < -_MET_DB:
        x = problem.improve(x, 120)  # afresh, since SQP's curvature can go stale
    return problem.demerit(x), x


def synthesise(spec: TravellingWaveSpec, executor: Executor | None) -> tuple[Floats, Floats]:
    """The best widths and gaps found."""
    explored = mapped(functools.partial(_explore, spec), range(spec.starts), executor)
    best = [x for _, x in sorted(explored, key=lambda pair: pair[0])[: max(spec.starts // 8, 2)]]
    _, x = min(mapped(functools.partial(_finish, spec), best, executor), key=lambda pair: pair[0])
    return _Problem(spec, spec.limits()).split_m(x)
