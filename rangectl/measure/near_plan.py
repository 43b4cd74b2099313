"""Plans for the spherical transform: the fewest directions that hold the antenna's modes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rangectl.analysis.near_field import sampling
from rangectl.core.arrays import Floats, Indices
from rangectl.core.positioner import Positioner
from rangectl.core.receiver import Receiver, Sweep
from rangectl.core.units import FREQUENCY
from rangectl.core.waves.harmonics import MOST_ORDERS
from rangectl.measure.plan import Plan

_SURPLUS = 1.08  # of points on a thinned ring, whose steps are uneven


@dataclass(frozen=True, kw_only=True)
class Need:
    """What the antenna asks of a sphere of readings."""

    freq_hz: float  # the highest that is plotted: a sweep goes further only for the gate's sake
    size: float  # kr, as the probe sees it
    arm: float  # against the distance
    margin_deg: float  # that the valid region loses at an open edge

    @classmethod
    def of(cls, plan: Plan, sweep: Sweep, distance_m: float | None) -> "Need | None":
        """None unless the antenna's size is known, and the source stands clear of it."""
        antenna = plan.antenna
        arm_m = math.hypot(antenna.azimuth_radius_m or 0, antenna.elevation_radius_m or 0)
        if not antenna.aperture_m or not distance_m or arm_m + antenna.aperture_m / 2 >= distance_m:
            return None
        freq_hz, radius_m = max(plan.scan.plotted_hz or [sweep.stop_hz]), antenna.aperture_m / 2
        return cls(
            freq_hz=freq_hz,
            size=sampling.size_of(radius_m, freq_hz) / (1 - arm_m / distance_m),
            arm=arm_m / distance_m,
            margin_deg=math.degrees(math.asin((radius_m + arm_m) / distance_m)),
        )

    @property
    def step_deg(self) -> float:
        return sampling.round_step_deg(sampling.sound_order(self.size))


def ring_angles_deg(plan: Plan) -> tuple[Floats, Floats]:
    """The plan's θ, and its angles round each ring."""
    azimuth_deg, second_deg = plan.scan.axes_deg
    return (second_deg + 90, azimuth_deg) if plan.scan.roll is None else (azimuth_deg, second_deg)


def thinned(plan: Plan, sweep: Sweep, distance_m: float | None) -> Indices:
    """The numbers of the points to take. A ring at θ holds harmonics up to about kr·sin θ."""
    theta_deg, round_deg = ring_angles_deg(plan)
    need, count = Need.of(plan, sweep, distance_m), len(round_deg)
    if need is None or count < 2:
        return np.arange(plan.scan.points)
    rising, step_deg = np.argsort(round_deg), np.ptp(round_deg) / (count - 1)
    closed = np.isclose(count * step_deg, (180, 360)).any()  # half a turn, if θ goes both ways
    if closed:  # from home and in fours, so that the two principal planes are read whole
        rising = np.roll(rising, -int(np.abs(round_deg[rising]).argmin()))
    kept = np.zeros((len(theta_deg), count), dtype=bool)
    for ring, sine in zip(kept, np.abs(np.sin(np.radians(theta_deg))), strict=True):
        highest = math.ceil(sampling.sound_order(need.size * min(sine + need.arm, 1)))
        wanted = 4 * math.ceil(_SURPLUS * (2 * highest + 1) * count * step_deg / 360 / 4)
        places = np.linspace(0, count - (not closed), min(wanted + (not closed), count), not closed)
        ring[rising[places.round().astype(int)]] = True
    along_rings = (plan.scan.inner_axis == "azimuth") == (plan.scan.roll is None)
    return np.flatnonzero(kept if along_rings else kept.T)


def offered(
    plan: Plan, sweep: Sweep, need: Need, positioner: Positioner, receiver: Receiver
) -> Plan | None:
    """`plan` as a near-field one, over all that the limits allow. None if that cannot serve."""
    if need.size > MOST_ORDERS:
        return None
    settings, step_deg = positioner.settings, need.step_deg
    azimuth, second = (
        [max(low, own_low) + settings.backlash_deg, min(high, own_high)]
        for (low, high), (own_low, own_high) in zip(
            settings.limits_deg, positioner.own_limits_deg, strict=True
        )
    )
    if not settings.rolls:
        axes = {
            "azimuth": _turn(azimuth, step_deg),
            "elevation": _within(second, step_deg, -90, 90),
        }
    elif second[1] - second[0] >= 360 - 2 * step_deg:
        axes = {"azimuth": _within(azimuth, step_deg, 0, 180), "roll": _turn(second, step_deg)}
    else:  # half a turn of roll reaches as much, with the azimuth to both sides
        reach_deg = min(-azimuth[0], azimuth[1], 180 - step_deg)
        axes = {
            "azimuth": _within(azimuth, step_deg, -reach_deg, reach_deg),
            "roll": _turn(second, step_deg, 180),
        }
    if any(
        axis["stop"] - axis["start"] < 2 * (need.margin_deg + step_deg) for axis in axes.values()
    ):
        return None
    changes: dict[str, Any] = {
        "scan": {**axes, "near_field": True, "frequencies": plan.scan.to_dict()["frequencies"]},
        "polarisation.second": "prompt" if plan.passes == 1 else plan.polarisation.second,
        "sweep.stagger": 1,
    }
    # Combs would need as many times the directions, so one sweep takes all their frequencies.
    whole = replace(sweep, points=(sweep.points - 1) * plan.sweep.stagger + 1)
    if plan.sweep.stagger > 1 and not receiver.refusals(whole):
        changes["sweep.points"] = whole.points
    if plan.gate.mode == "off" and plan.scan.plotted_hz and not plan.calibration.file:
        listed = Sweep.listing(plan.scan.plotted_hz)
        if not plan.sweep.as_it_stands and not receiver.refusals(listed):
            changes["sweep.frequencies"] = [FREQUENCY.exact(f) for f in plan.scan.plotted_hz]
    return plan.changed(changes)


def _within(
    limits_deg: list[float], step_deg: float, low_deg: float, high_deg: float
) -> dict[str, float]:
    first = math.ceil(max(limits_deg[0], low_deg) / step_deg - 1e-9)
    last = math.floor(min(limits_deg[1], high_deg) / step_deg + 1e-9)
    return {
        "start": round(first * step_deg, 6),
        "stop": round(last * step_deg, 6),
        "step": step_deg,
    }


def _turn(limits_deg: list[float], step_deg: float, span_deg: float = 360) -> dict[str, float]:
    """Once round, as near to either side of home as the limits allow."""
    last_deg = _within(limits_deg, step_deg, -360, max(span_deg / 2, limits_deg[0] + span_deg))[
        "stop"
    ]
    return _within(limits_deg, step_deg, last_deg - span_deg + step_deg, last_deg)
