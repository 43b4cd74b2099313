"""Of the plans that a sounding can vouch for, the quickest that reaches the wanted error."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rangectl.analysis import site
from rangectl.analysis.interpolation import highest_harmonic
from rangectl.analysis.survey.forecast import Errors
from rangectl.core.arrays import from_db
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY, LENGTH, LIGHT_M_PER_S, TIME
from rangectl.measure.bench import Bench
from rangectl.measure.durations import scan_duration_s
from rangectl.measure.plan import Plan
from rangectl.measure.survey.sounding import Request, Sounding

_SPAN_DIVISORS = (1, 2, 4, 8)  # of the sounding's span
_INTERVALS = (50, 100, 200, 400, 800)  # one under the numbers of points that any analyzer takes
_STAGGERS = (1, 2, 4)
_AVERAGINGS = (1, 2, 4, 8, 16, 32, 64)
_STEPS_DEG = (30, 15, 10, 9, 7.5, 6, 5, 4, 3, 2.5, 2, 1.5, 1, 0.75, 0.5, 0.25, 0.2, 0.1)
# A sounding has too few angles to try combs on. A mount or a cable gives a pattern finer detail
# than its size allows for: a kink in it leaves this much, going as the spacing to the 3/2.
_COMB_ERROR, _COMBS_APART_DEG = from_db(-45), 20.0
_AS_QUICK = 1.2  # of plans whose times are this close, the most accurate is taken
_DELAY_MARGIN = 1.2  # on a ramp's time, since the path lengthens as the arm swings
_USUAL_DISTANCE_M = 20.0


@dataclass(frozen=True)
class Layout:
    """A plan, but for its averaging."""

    columns: range  # of the sounding: the frequencies that it reads, all combs together
    stagger: int
    step_deg: float

    @property
    def interpolating(self) -> float:
        """The error of filling in each comb over angle."""
        apart = self.stagger * self.step_deg / _COMBS_APART_DEG
        return float(_COMB_ERROR * apart**1.5) if self.stagger > 1 else 0.0


@dataclass(frozen=True)
class Choice:
    layout: Layout
    table: dict[str, Any]  # the plan as it is written
    plan: Plan
    errors: Errors
    duration_s: float

    @property
    def error(self) -> float:
        return math.hypot(self.errors.total(self.plan.sweep.averaging), self.layout.interpolating)


@dataclass(frozen=True)
class Planner:
    bench: Bench
    request: Request
    sounding: Sounding
    arm_m: float | None = None  # from the axis to the aperture
    delay_s: float = 0.0  # of the direct path, modulo the sounding's alias period

    def choose(self, layouts: Iterable[Layout], foresee: Callable[[range], Errors]) -> Choice:
        """`foresee` is slow, so it is asked only of layouts that could be among the quickest.

        Where none reaches the wanted error, the choice is the one that does most for its time.
        """
        timed = [(s, each) for each in layouts if (s := self.duration_s(self.plan(each)))]
        if not timed:
            raise InputError(
                "The pedestal takes none of the steps that this antenna needs.",
                "Write a plan by hand, and `rangectl check` will say why.",
            )
        wanted, quickest_s = float(from_db(self.request.error_db)), math.inf
        choices: list[Choice] = []
        for least_s, layout in sorted(timed, key=lambda pair: pair[0]):
            if least_s > _AS_QUICK * quickest_s:
                break
            choices += self._averaged(layout, foresee(layout.columns))
            quickest_s = min((c.duration_s for c in choices if c.error <= wanted), default=math.inf)
        if quickest_s < math.inf:
            slowest_s = _AS_QUICK * quickest_s
            choices = [c for c in choices if c.error <= wanted and c.duration_s <= slowest_s]
        # Twice the time must buy more than 3 dB, which is what repeating a run does for noise.
        return min(choices, key=lambda each: each.error**2 * each.duration_s)

    def layouts(self) -> Iterator[Layout]:
        scan = self.sounding.scan
        last, centre = len(scan.freq_hz) - 1, scan.frequency_index(self.request.freq_hz)
        sweeps = [range(centre, centre + 1)]  # with no gate
        for divisor in _SPAN_DIVISORS if scan.has_phase else ():
            for intervals in _INTERVALS:
                if stride := last // (divisor * intervals):
                    first = np.clip(
                        centre // stride - intervals // 2, 0, last // stride - intervals
                    )
                    first = int(first) * stride + centre % stride
                    sweeps.append(range(first, first + intervals * stride + 1, stride))
        for columns in sweeps:
            for stagger in _STAGGERS:
                if stagger == 1 or (len(columns) - 1) // stagger >= _INTERVALS[0]:
                    step_deg = self._step_deg(float(scan.freq_hz[columns[-1]]), stagger)
                    yield from [Layout(columns, stagger, step_deg)] if step_deg else []

    def plan(self, layout: Layout) -> Plan:
        return Plan.parse(self.table(layout, 1))

    def table(self, layout: Layout, averaging: int) -> dict[str, Any]:
        """The plan as it is written, with no key that has its usual value."""
        asked = [FREQUENCY.exact(self.request.freq_hz)]
        start_deg, stop_deg = self._ends_deg(layout.step_deg)
        azimuth = {"start": start_deg, "stop": stop_deg, "step": layout.step_deg}
        table: dict[str, Any] = {"format": 1, "sweep": {"frequencies": asked}}
        table["scan"] = {"frequencies": asked, "azimuth": azimuth}
        if len(layout.columns) == 1:
            table["gate"] = {"mode": "off"}
        else:
            table["sweep"] = self._band(layout)
        if averaging > 1:
            table["sweep"]["averaging"] = averaging
        sizes_m = {"aperture": self.request.aperture_m, "azimuth_radius": self.arm_m}
        table["antenna"] = {key: LENGTH.exact(m) for key, m in sizes_m.items() if m is not None}
        return table

    def duration_s(self, plan: Plan) -> float | None:
        """None if the analyzer would refuse it."""
        sweep, combs, receiver = plan.sweep.wanted, plan.sweep.stagger, self.bench.receiver
        assert sweep is not None
        if receiver.refusals(sweep) or receiver.refusals(sweep.comb(combs - 1, combs)):
            return None
        slower_s = (self.sounding.pace - 1) * sum(receiver.durations_s(sweep))
        return scan_duration_s(plan, self.bench, sweep) + plan.scan.points * slower_s

    @property
    def aperture_m(self) -> float:
        """As given; or else the largest whose far field the range reaches, √(Rλ/2)."""
        distance_m = self.bench.range.site.distance_m or _USUAL_DISTANCE_M
        largest_m = math.sqrt(distance_m * LIGHT_M_PER_S / self.request.freq_hz / 2)
        return self.request.aperture_m or largest_m

    def _averaged(self, layout: Layout, errors: Errors) -> Iterator[Choice]:
        for averaging in _AVERAGINGS:
            table = self.table(layout, averaging)
            plan = Plan.parse(table)
            if duration_s := self.duration_s(plan):
                yield Choice(layout, table, plan, errors, duration_s)
            if errors.total(averaging) < from_db(0.5) * errors.echo:
                break

    def _band(self, layout: Layout) -> dict[str, Any]:
        start_hz, stop_hz = self.sounding.scan.freq_hz[layout.columns][[0, -1]].round().tolist()
        keys: dict[str, Any] = {
            "start": FREQUENCY.exact(start_hz),
            "stop": FREQUENCY.exact(stop_hz),
            "points": (len(layout.columns) - 1) // layout.stagger + 1,
        }
        if layout.stagger > 1:
            keys["stagger"] = layout.stagger
        if self.sounding.sweep.mode == "ramp":
            keys |= {"mode": "ramp", "time": TIME.show(self._ramp_s(stop_hz - start_hz), 2)}
        return keys

    def _ramp_s(self, span_hz: float) -> float:
        """Slow enough for the path, both as it measured and as `check` takes it to be."""
        receiver, sounded = self.bench.receiver, self.sounding.sweep
        sounded_hz = sounded.stop_hz - sounded.start_hz
        period_s = (sounded.points - 1) / sounded_hz
        air_s = (self.bench.range.site.distance_m or 0) / LIGHT_M_PER_S
        delay_s = self.delay_s + period_s * max(
            math.ceil((0.9 * air_s - self.delay_s) / period_s), 0
        )
        delay_s = _DELAY_MARGIN * max(delay_s, receiver.path_delay_s or 0)
        by_rule_s = receiver.least_ramp_s(sounded, delay_s) * span_hz / sounded_hz
        return max(by_rule_s, 0.2)  # about the quickest that an 8510 ramps

    def _step_deg(self, top_hz: float, stagger: int) -> float | None:
        """The coarsest that resolves the lobes, and lets each comb be interpolated."""
        largest_deg = min(self.request.step_deg, site.largest_step_deg(self.aperture_m, top_hz))
        if stagger > 1:
            # The echoes must be interpolated too, and the arm swings them against the direct path.
            harmonic = max(
                highest_harmonic(self.aperture_m, top_hz),
                highest_harmonic(self.aperture_m + 2 * abs(self.arm_m or 0), self.request.freq_hz),
            )
            largest_deg = min(largest_deg, 360 / (2 * harmonic + 1) / stagger)
        for step_deg in sorted({*_STEPS_DEG, self.request.step_deg}, reverse=True):
            start_deg, stop_deg = self._ends_deg(step_deg)
            count = round((stop_deg - start_deg) / step_deg) + 1
            whole_rounds = count * step_deg < 360 or count % stagger == 0
            if step_deg <= largest_deg and count >= 2 * stagger and whole_rounds:
                along_deg = np.linspace(start_deg, stop_deg, count)
                if not self.bench.positioner.problems(np.column_stack([along_deg, 0 * along_deg])):
                    return step_deg
        return None

    def _ends_deg(self, step_deg: float) -> tuple[float, float]:
        """A whole turn through home, or what the limits leave of one, with room for backlash."""
        settings = self.bench.positioner.settings
        low_deg, high_deg = settings.azimuth_limits_deg
        low_deg = min(low_deg + settings.backlash_deg, 0)
        turn, lowest = math.ceil(360 / step_deg - 1e-9) - 1, math.ceil(low_deg / step_deg - 1e-9)
        last = min(math.floor(high_deg / step_deg + 1e-9), max(turn // 2 + 1, lowest + turn))
        return round(max(last - turn, lowest) * step_deg, 6) + 0, round(last * step_deg, 6)
