"""Checks of a near-field plan; and the offer of one, where the range is too short."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.analysis.near_field import sampling
from rangectl.analysis.site import far_field_m
from rangectl.core.errors import InputError
from rangectl.core.receiver import Sweep
from rangectl.core.units import FREQUENCY, show_duration
from rangectl.files.output import refuse_existing
from rangectl.files.run_header import Finding
from rangectl.files.toml import write_toml
from rangectl.measure.bench import Bench
from rangectl.measure.durations import scan_duration_s
from rangectl.measure.near_plan import Need, offered, ring_angles_deg, thinned
from rangectl.measure.plan import Plan


@dataclass(frozen=True)
class Offer:
    step_deg: float
    directions: int  # each is read in two polarisations
    duration_s: float

    def __str__(self) -> str:
        return (
            f"a near-field scan, of {self.directions:,} directions in {self.step_deg:g}° steps and "
            f"two polarisations, takes {show_duration(self.duration_s)}"
        )


def near_field_plan(plan: Plan, bench: Bench, sweep: Sweep) -> tuple[Plan, Offer] | None:
    """None if this range cannot measure one for that antenna."""
    distance_m = bench.range.site.distance_m
    need = Need.of(plan, sweep, distance_m)
    if need is None or not bench.receiver.has_phase:
        return None
    near = offered(plan, sweep, need, bench.positioner, bench.receiver)
    if near is None or bench.positioner.problems(near.scan.angles_deg()):
        return None
    sweep = near.sweep.wanted or sweep
    directions = len(thinned(near, sweep, distance_m))
    return near, Offer(need.step_deg, directions, scan_duration_s(near, bench, sweep))


def write_plan(plan: Plan, bench: Bench, path: Path, overwrite: bool) -> Plan:
    refuse_existing(path, overwrite)
    if plan.sweep.wanted is None:
        raise InputError("A near-field plan depends on the band.", "Give the sweep in the plan.")
    if (found := near_field_plan(plan, bench, plan.sweep.wanted)) is None:
        raise InputError(
            "This range cannot measure that antenna's near field.",
            "It takes antenna.aperture, the distance, a receiver that reads phase, and two axes "
            "that each turn through more than the antenna fills of the source's view.",
        )
    near = found[0]
    if near.calibration.file:  # which is looked for beside the plan
        near = near.changed({"calibration.file": str(Path(near.calibration.file).resolve())})
    table = near.model_dump(by_alias=True, exclude_defaults=True, exclude_none=True)
    table["scan"] |= {
        axis: near.scan.to_dict()[axis] for axis in bench.positioner.settings.axis_names
    }
    write_toml(path, {"format": near.format, **table}, "Process its run with --correct spherical.")
    return near


def offer(plan: Plan, bench: Bench, sweep: Sweep) -> Offer | None:
    """For a plan whose antenna is short of its far field at a frequency that is plotted."""
    distance_m, aperture_m = bench.range.site.distance_m, plan.antenna.aperture_m
    top_hz = max(plan.scan.plotted_hz or [sweep.stop_hz])
    if not distance_m or not aperture_m or distance_m >= far_field_m(aperture_m, top_hz):
        return None
    found = near_field_plan(plan, bench, sweep)
    return found and found[1]


def findings(plan: Plan, bench: Bench, sweep: Sweep) -> Iterator[Finding]:
    """In place of those of the far field and the angle step."""
    need, (theta_deg, round_deg) = (
        Need.of(plan, sweep, bench.range.site.distance_m),
        ring_angles_deg(plan),
    )
    refusals = _refusals(plan, bench, need)
    yield from (Finding("near field", "error", text) for text in refusals)
    if need is None or refusals:
        return
    step_deg = max(float(np.diff(np.sort(each)).max()) for each in (theta_deg, round_deg))
    order, at = 180 / step_deg - 1, FREQUENCY.show(need.freq_hz)
    if sampling.is_sound(order, need.size):
        message = (
            f"{step_deg:g}° steps hold the antenna's modes at {at} ({need.step_deg:g}° would)."
        )
        yield Finding("near field", "ok", message)
    else:
        message = f"{step_deg:g}° steps lose modes at {at}. Step by {need.step_deg:g}° or less."
        hopeless = order < sampling.least_order(need.size)
        yield Finding("near field", "error" if hopeless else "warning", message)
    edges = f"It holds to about {need.margin_deg:.0f}° inside any open edge of the scan."
    yield Finding("near field", "note", f"--correct spherical gives the far field. {edges}")
    if plan.passes == 1:
        message = "One polarisation serves only a linear antenna. Set polarisation.second."
        yield Finding("near field", "warning", message)


def _refusals(plan: Plan, bench: Bench, need: Need | None) -> list[str]:
    scan, refusals = plan.scan, []
    if need is None:
        refusals.append(
            "A near field needs antenna.aperture, and a distance in the range file that clears it."
        )
    if not bench.receiver.has_phase:
        refusals.append("This receiver reads no phase, which a transform needs.")
    if min(map(len, scan.axes_deg)) < sampling.FEWEST_RINGS:
        refusals.append("A near field needs a sphere, or a belt or cap of one. Scan both axes.")
    if scan.fast or plan.sweep.stagger > 1:
        refusals.append("A near-field scan has no angle to spare. Leave out fast and stagger.")
    if scan.roll is not None and plan.passes == 1:
        refusals.append("A rolled antenna needs both polarisations. Set polarisation.second.")
    if scan.motion == "continuous" and (scan.inner_axis == "azimuth") != (scan.roll is None):
        refusals.append(
            "Only the upper axis can turn continuously in a near field. Set scan.inner."
        )
    return refusals
