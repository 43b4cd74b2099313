"""Pointing the antenna by hand or by search, with the signal level to go by."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rangectl.analysis.gating import FEWEST_FREQUENCIES, gate_sweep
from rangectl.analysis.site import largest_step_deg
from rangectl.core.arrays import to_db
from rangectl.core.errors import InstrumentError
from rangectl.core.gate import Gate
from rangectl.core.geometry import Angles
from rangectl.core.receiver import Sweep
from rangectl.measure.bench import Bench
from rangectl.measure.plan import Plan

Reading = Callable[[Angles, float], None]
_REACH_DEG = (45.0, 30.0)  # searched to either side, in azimuth and in elevation
_FLAT_DB = 1.0


class LevelMeter:
    """The gated level at one frequency, from quick sweeps over the plan's band."""

    def __init__(self, bench: Bench, plan: Plan, freq_hz: float | None = None) -> None:
        self._bench, self._plan = bench, plan
        bench.connect()
        wanted = plan.sweep.wanted
        self.setup: Sweep = bench.receiver.configure(
            wanted and replace(wanted, mode="ramp", averaging=1)
        )
        bench.rehearse(plan.subject(self.setup))
        centre_hz = (self.setup.start_hz + self.setup.stop_hz) / 2
        plotted_hz = min(plan.scan.plotted_hz or [centre_hz], key=lambda f: abs(f - centre_hz))
        self._column = int(np.argmin(np.abs(self.setup.freq_hz - (freq_hz or plotted_hz))))
        self.freq_hz = float(self.setup.freq_hz[self._column])

    def level_db(self) -> float:
        sweep, setup = self._bench.receiver.sweep(), self.setup
        if self._plan.gate.mode != "off" and setup.points >= FEWEST_FREQUENCIES:
            span_s = min(8, (setup.points - 1) / 2) / (setup.stop_hz - setup.start_hz)
            sweep = gate_sweep(setup.freq_hz, sweep, Gate(span_s=span_s))[0]
        return float(to_db(sweep[self._column]))


def jog(bench: Bench, azimuth_deg: float, elevation_deg: float) -> Angles:
    """Move by so much, no further than the soft limits. Only this moves while home is in doubt."""
    bench.connect(("positioner",))
    positioner = bench.positioner
    here = positioner.await_rest()
    if positioner.home_record.doubt:
        positioner.context.warn(
            "The pedestal's home is in doubt, so its angles and soft limits mean nothing. Watch "
            "the cables, and set home at the marks."
        )
    target = Angles(round(here[0] + azimuth_deg, 4), round(here[1] + elevation_deg, 4))
    allowed = positioner.nearest_allowed(target)
    with positioner.by_eye():
        return positioner.move_to(target if positioner.agrees(allowed, here) else allowed)


def find_boresight(bench: Bench, plan: Plan, tell: Reading | None = None) -> tuple[Angles, float]:
    """Search each axis for the beam, and stop on its centre. Home is not changed."""
    meter, positioner = LevelMeter(bench, plan), bench.positioner
    step_deg = min(2 * largest_step_deg(plan.antenna.aperture_m or 0.3, meter.freq_hz) * 0.8, 10.0)

    def level_at(target: Angles) -> float:
        here, level_db = positioner.move_to(target), meter.level_db()
        if tell is not None:
            tell(here, level_db)
        return level_db

    best = positioner.nearest_allowed(positioner.await_rest())
    found = False
    for axis in (0, 1, 0):
        low_deg, high_deg = positioner.settings.limits_deg[axis]
        reach_deg = step_deg if found and axis == 0 else _REACH_DEG[axis]
        moved = _search_axis(level_at, best, axis, (low_deg, high_deg), reach_deg, step_deg)
        best, found = moved or best, found or moved is not None
    level_db = level_at(best)
    if not found:
        raise InstrumentError(
            f"The level changes by less than {_FLAT_DB:g} dB within reach, so there is no beam.",
            "Check the cables and the source, or jog nearer to the beam and search again.",
        )
    return best, level_db


def _search_axis(
    level_at: Callable[[Angles], float],
    start: Angles,
    axis: int,
    limits_deg: tuple[float, float],
    reach_deg: float,
    step_deg: float,
) -> Angles | None:
    """A coarse pass that goes on while the level rises, then two parabolas. None if it is flat."""
    levels_db: dict[float, float] = {}

    def visit(angles_deg: np.ndarray) -> float:
        for angle_deg in np.unique(np.clip(angles_deg, *limits_deg).round(3)).tolist():
            if angle_deg not in levels_db:
                levels_db[angle_deg] = level_at(start._replace(**{start._fields[axis]: angle_deg}))
        return max(levels_db, key=lambda angle: levels_db[angle])

    count = int(np.ceil(reach_deg / step_deg))
    best_deg = visit(start[axis] + step_deg * np.arange(-count, count + 1))
    around = step_deg * np.array([-1, 1])
    while (better_deg := visit(best_deg + around)) != best_deg:
        best_deg = better_deg
    if np.ptp(list(levels_db.values())) < _FLAT_DB:
        return None
    for width_deg in (step_deg, step_deg / 2):
        trio_deg = np.clip(best_deg + width_deg * np.array([-1, 0, 1]), *limits_deg).round(3)
        visit(trio_deg)
        if len(set(trio_deg)) == 3:
            curve, slope, _ = np.polyfit(trio_deg - best_deg, [levels_db[a] for a in trio_deg], 2)
            if curve < 0:
                best_deg += float(np.clip(-slope / (2 * curve), *(trio_deg[[0, 2]] - best_deg)))
    return start._replace(**{start._fields[axis]: round(best_deg, 2)})
