"""Range checks: what can be known of a plan before anything moves."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis import site
from rangectl.analysis.delays import alias_period_s
from rangectl.analysis.gating import FEWEST_FREQUENCIES
from rangectl.core.errors import InputError, LimitError
from rangectl.core.geometry import Angles, Geometry
from rangectl.core.receiver import Sweep
from rangectl.core.units import FREQUENCY, LIGHT_M_PER_S, TIME, show_duration
from rangectl.files.calibration import read_calibration
from rangectl.files.run_header import Finding
from rangectl.measure import continuous, near_checks
from rangectl.measure.bench import Bench
from rangectl.measure.durations import scan_duration_s
from rangectl.measure.match_checks import match_finding
from rangectl.measure.near_plan import thinned
from rangectl.measure.plan import Plan
from rangectl.measure.standard_gain import require_fit
from rangectl.measure.sweep_checks import sweep_findings
from rangectl.measure.turns import TURN_DEG, on_pedestal_deg

_UNKNOWN_APERTURE_M = 0.3


@dataclass(frozen=True, kw_only=True)
class Checks:
    """Lengths are of free-space path. None stands where the plan or range does not say enough."""

    points: int
    duration_s: float
    findings: tuple[Finding, ...]
    far_field_m: float | None = None
    far_field_ok: bool | None = None
    edge_phase_error_deg: float | None = None
    impulse_length_m: float | None = None
    direct_path_length_m: float | None = None
    first_echo_m: float | None = None
    alias_free_m: float | None = None
    suggested_span_s: float | None = None
    largest_step_deg: float | None = None
    near_field: near_checks.Offer | None = None  # what would give the far field on this range

    @property
    def warnings(self) -> list[str]:
        return [f.message for f in self.findings if f.level == "warning"]

    @property
    def errors(self) -> list[str]:
        """Why the plan cannot run."""
        return [f.message for f in self.findings if f.level == "error"]


def geometry_of(plan: Plan, bench: Bench) -> Geometry:
    return Geometry(
        distance_m=bench.range.site.distance_m,
        source_aperture_m=bench.range.site.source_aperture_m,
        first_echo_m=bench.range.site.earliest_echo_m,
        aperture_m=plan.antenna.aperture_m,
        azimuth_radius_m=plan.antenna.azimuth_radius_m,
        elevation_radius_m=plan.antenna.elevation_radius_m,
        rolls=bench.positioner.settings.rolls or None,
    )


def gate_shift_s(plan: Plan, bench: Bench) -> tuple[float, float]:
    """The least and the most that the gate's centre moves from boresight during the scan."""
    angles_deg = plan.scan.angles_deg()
    change_s = geometry_of(plan, bench).pedestal_delay_s(angles_deg[:, 0], angles_deg[:, 1])
    return float(change_s.min()), float(change_s.max())


def check(plan: Plan, bench: Bench, setup: Sweep | None = None) -> Checks:
    """Check a plan against a range. Only a plan that takes the analyzer as it stands reads it."""
    sweep = setup or plan.sweep.wanted
    if sweep is None:
        bench.connect(("receiver",))
        sweep = bench.receiver.read_setup()
    checker = _Checker(plan, bench, sweep)
    steps = (checker.limits, checker.far_field, checker.gate, checker.angle_step)
    findings = [*sweep_findings(plan, bench, sweep)]
    findings += [
        finding for step in (*steps, checker.calibration, checker.manner) for finding in step()
    ]
    findings.append(match_finding(plan, bench, sweep))
    points = plan.scan.points
    if plan.scan.near_field:
        points = len(thinned(plan, sweep, bench.range.site.distance_m))
    duration_s = scan_duration_s(plan, bench, sweep)
    roughly = "at most" if plan.scan.fast else "about"
    summary = f"{points:,} points take {roughly} {show_duration(duration_s)}."
    findings.append(Finding("duration", "ok", summary))
    return Checks(points=points, duration_s=duration_s, findings=tuple(findings), **checker.metrics)


class _Checker:
    def __init__(self, plan: Plan, bench: Bench, sweep: Sweep) -> None:
        self.plan, self.bench, self.sweep = plan, bench, sweep
        self.geometry = geometry_of(plan, bench)
        self.band_hz = sweep.stop_hz - sweep.start_hz
        self.metrics: dict[str, Any] = {}

    def limits(self) -> Iterator[Finding]:
        positioner, scan = self.bench.positioner, self.plan.scan
        names = positioner.settings.axis_names
        if scan.second != [0] and (scan.roll is not None) != positioner.settings.rolls:
            cure = f"Give scan.{names[1]}, or mend positioner.geometry in the range file."
            yield Finding("limits", "error", f"This pedestal's second axis is {names[1]}. {cure}")
            return
        asked_deg = self.plan.scan.angles_deg()
        sent_deg = on_pedestal_deg(asked_deg, positioner)
        lowest, highest = (Angles(*end(sent_deg, axis=0).tolist()) for end in (np.min, np.max))
        try:
            positioner.check_limits(lowest)
            positioner.check_limits(highest)
        except LimitError as error:
            overlaps = np.ptp(asked_deg, axis=0).max() > TURN_DEG
            also = " Or span one turn at most: those angles are fitted to the limits."
            yield Finding("limits", "error", str(error) + (also if overlaps else ""))
            return
        for problem in positioner.problems(sent_deg):
            yield Finding("limits", "error", problem)
        yield Finding("limits", "ok", "Every angle is inside the soft limits.")
        for axis in np.flatnonzero((sent_deg != asked_deg).any(axis=0)):
            message = (
                f"To stay inside them, {names[axis]} is measured between {lowest[axis]:g}° and "
                f"{highest[axis]:g}° on the pedestal. The run reports the plan's angles."
            )
            yield Finding("limits", "note", message)
        backlash_deg = positioner.settings.backlash_deg
        for name, angle, (low, high) in zip(
            names, lowest, positioner.settings.limits_deg, strict=True
        ):
            if angle - backlash_deg < low < high:
                yield Finding(
                    "limits",
                    "warning",
                    f"At {name} {angle:g}° there is no room to take up {backlash_deg:g}° of "
                    "backlash, so that angle may be out by as much. Start further from the limit.",
                )
        if not self.bench.range.simulated:
            yield from (Finding("limits", "note", text) for text in positioner.cautions())

    def far_field(self) -> Iterator[Finding]:
        geometry, top_hz = self.geometry, self.sweep.stop_hz
        if geometry.aperture_m is None:
            yield Finding("far field", "warning", "Give antenna.aperture to check the far field.")
        aperture_m = max(geometry.aperture_m or 0, geometry.source_aperture_m or 0)
        if not aperture_m:
            return
        needed_m = self.metrics["far_field_m"] = site.far_field_m(aperture_m, top_hz)
        facts = f"{aperture_m:.3g} m at {FREQUENCY.show(top_hz)} needs {needed_m:.1f} m"
        if geometry.distance_m is None:
            yield Finding("far field", "warning", f"{facts}. Give distance in the range file.")
            return
        error_deg = site.edge_phase_error_deg(aperture_m, top_hz, geometry.distance_m)
        far = geometry.distance_m >= needed_m
        self.metrics |= {"far_field_ok": far, "edge_phase_error_deg": error_deg}
        facts += f"; the range is {geometry.distance_m:g} m (edge phase error {error_deg:.1f}°)."
        if far:
            yield Finding("far field", "ok", facts)
        elif self.plan.scan.near_field:
            yield Finding("far field", "note", facts)
        else:
            highest = FREQUENCY.show(top_hz * geometry.distance_m / needed_m, 3)
            cure = f"Nulls will fill. Lengthen the range, or stay under {highest}."
            if offer := near_checks.offer(self.plan, self.bench, self.sweep):
                self.metrics["near_field"] = offer
                cure += f" Or {offer}: `check --near-field FILE` writes its plan."
            yield Finding(
                "far field", "warning", f"The range is short of the far field: {facts} {cure}"
            )

    def gate(self) -> Iterator[Finding]:
        gate = self.plan.gate
        if not self.bench.receiver.has_phase:
            if gate.mode != "off":
                message = "This receiver reads no phase, so echoes cannot be told apart in time."
                yield Finding("gate", "error", f'{message} Set gate.mode = "off".')
            return
        if self.sweep.points < FEWEST_FREQUENCIES or self.band_hz <= 0:
            if gate.mode != "off":
                message = f"A gate needs at least {FEWEST_FREQUENCIES} frequencies."
                yield Finding("gate", "error", f'{message} Sweep more, or set gate.mode = "off".')
            return
        apertures_m = self.geometry.aperture_m or _UNKNOWN_APERTURE_M
        apertures_m += self.geometry.source_aperture_m or apertures_m
        echo_m = self.bench.range.site.earliest_echo_m
        self.metrics |= {
            "impulse_length_m": site.impulse_length_m(self.band_hz),
            "direct_path_length_m": site.direct_path_length_m(self.band_hz, apertures_m),
            "first_echo_m": echo_m,
            "alias_free_m": LIGHT_M_PER_S
            * alias_period_s(self.sweep.freq_hz)
            * self.plan.sweep.stagger,
            "suggested_span_s": site.suggested_span_s(self.band_hz, apertures_m, echo_m),
        }
        if gate.mode == "off":
            yield Finding("gate", "note", "The gate is off, so the site's echoes stay in.")
        else:
            yield from (self._impulse(echo_m), self._aliasing(echo_m), *self._span(echo_m))

    def _impulse(self, echo_m: float | None) -> Finding:
        impulse_m = self.metrics["impulse_length_m"]
        facts = f"The impulse is {impulse_m:.3g} m long"
        if echo_m is None:
            cure = "Give the two heights or first_echo in the range file to compare them."
            return Finding("impulse", "note", f"{facts}; echoes must be later than that. {cure}")
        facts += f" and the first echo is {echo_m:.3g} m late."
        if impulse_m <= echo_m:
            return Finding("impulse", "ok", facts)
        needed = FREQUENCY.show(2 * LIGHT_M_PER_S / echo_m, 3)
        cure = f"They overlap: widen the sweep to {needed}, or raise the antennas."
        return Finding("impulse", "warning", f"{facts} {cure}")

    def _aliasing(self, echo_m: float | None) -> Finding:
        free_m = self.metrics["alias_free_m"]
        # A site's echoes are taken to be as late as it is long.
        needed_m = max(self.geometry.distance_m or 0, 2 * (echo_m or 0))
        facts = f"The alias-free range is {free_m:.3g} m ({TIME.show(free_m / LIGHT_M_PER_S, 3)})."
        if free_m >= needed_m:
            return Finding("aliasing", "ok", facts)
        points = int(np.ceil(needed_m * self.band_hz / LIGHT_M_PER_S / self.plan.sweep.stagger)) + 1
        cure = f"Later echoes can fold into the gate: take {points} points or more, or less span."
        return Finding("aliasing", "warning", f"{facts} {cure}")

    def _span(self, echo_m: float | None) -> Iterator[Finding]:
        gate, receiver = self.plan.gate, self.bench.receiver
        if gate.mode == "instrument" and not receiver.has_gate:
            message = 'This receiver has no gate of its own. Set gate.mode = "software".'
            yield Finding("gate", "error", message)
        elif gate.mode == "instrument" and not self.sweep.is_band:
            message = 'The analyzer cannot gate a list. Set gate.mode = "software".'
            yield Finding("gate", "error", message)
        fill_m = self.metrics["direct_path_length_m"]
        suggested = f"{TIME.show(self.metrics['suggested_span_s'], 3)} is suggested."
        least_s = receiver.narrowest_gate_s(self.sweep) if gate.mode == "instrument" else 0.0
        least_s = max(least_s, self.metrics["impulse_length_m"] / LIGHT_M_PER_S)
        span_m = (gate.span_s or 0) * LIGHT_M_PER_S
        if span_m >= self.metrics["alias_free_m"]:
            yield Finding("gate", "error", f"gate.span exceeds the alias-free range; {suggested}")
        elif gate.span_s is not None and gate.span_s < least_s:
            message = f"A gate under {TIME.show(least_s, 3)} distorts this sweep; {suggested}"
            yield Finding("gate", "warning", message)
        elif echo_m is not None and span_m / 2 > echo_m:
            yield Finding("gate", "warning", f"gate.span lets the first echo in; {suggested}")
        else:
            yield Finding("gate", "ok", f"The direct path fills {fill_m:.2g} m; {suggested}")
        if gate.mode == "instrument" and self.geometry.azimuth_radius_m is None:
            message = "The analyzer's gate cannot follow the aperture. Give antenna.azimuth_radius."
            yield Finding("gate", "warning", message)

    def angle_step(self) -> Iterator[Finding]:
        scan, aperture_m = self.plan.scan, self.geometry.aperture_m
        if scan.near_field:
            yield from near_checks.findings(self.plan, self.bench, self.sweep)
            return
        angles_deg = np.sort(scan.inner_deg)
        if aperture_m is None or len(angles_deg) < 2:
            return
        largest_deg = site.largest_step_deg(aperture_m, self.sweep.stop_hz)
        self.metrics["largest_step_deg"] = largest_deg
        step_deg = float(np.diff(angles_deg).max())
        if step_deg <= largest_deg:
            message = f"{step_deg:g}° steps resolve the lobes (up to {largest_deg:.2g}° would)."
            yield Finding("angle step", "ok", message)
        else:
            message = f"{step_deg:g}° steps can miss lobes. Step by {largest_deg:.2g}° or less."
            yield Finding("angle step", "warning", message)

    def manner(self) -> Iterator[Finding]:
        """Fast, continuous and two-polarisation scans each need something of the range."""
        plan, bench, scan = self.plan, self.bench, self.plan.scan
        flown = scan.motion == "continuous"
        steps_deg = np.diff(scan.inner_deg)
        scalar, twice = not bench.receiver.has_phase, plan.passes > 1
        refusals = []
        if scan.fast and plan.antenna.aperture_m is None:
            refusals.append("A fast scan needs the antenna's size. Give antenna.aperture.")
        if scan.fast and plan.gate.mode != "software" and plan.antenna.azimuth_radius_m is None:
            refusals.append("Fast without the software gate needs antenna.azimuth_radius. Give it.")
        if scalar and (scan.fast or twice):
            refusals.append("This receiver reads no phase. Take a plain scan of one polarisation.")
        if flown and plan.gate.mode == "instrument":
            refusals.append("The analyzer's gate cannot follow a moving antenna. Gate in software.")
        if flown and (steps_deg > 0).any() and (steps_deg < 0).any():
            refusals.append("Continuous rotation needs the angles in order. Sort them.")
        if flown and not bench.positioner.reports_in_motion:
            refusals.append("This positioner cannot tell its angle on the move. Scan in steps.")
        if twice and scan.drift_every_s:
            refusals.append("Drift is followed in one polarisation only. Remove scan.drift_every.")
        if plan.polarisation.second == "channel" and not bench.receiver.has_second_input:
            refusals.append(
                'This receiver has no second input. Use polarisation.second = "prompt".'
            )
        yield from (Finding("scan", "error", text) for text in refusals)
        if plan.polarisation.second == "channel":
            second = plan.polarisation.parameter
            if second not in bench.receiver.known_parameters or second == self.sweep.parameter:
                cause = f"This receiver cannot read the second polarisation as {second}."
                yield Finding("scan", "error", f"{cause} Change polarisation.parameter.")
        if flown and bench.positioner.reports_in_motion:
            speed = continuous.speed_deg_per_s(plan, bench, self.sweep)
            highest = continuous.highest_speed_deg_per_s(plan, bench, self.sweep)
            smear_deg = speed * bench.receiver.durations_s(self.sweep)[0]
            facts = f"At {speed:.3g}°/s, each sweep is smeared over {smear_deg:.2g}°."
            if speed <= highest:
                yield Finding("smear", "ok", facts)
            else:
                cure = f"It must turn at {highest:.2g}°/s or less: slow it, sweep faster, or step."
                yield Finding("smear", "error", f"{facts} {cure}")

    def calibration(self) -> Iterator[Finding]:
        wanted = self.plan.calibration
        if not (wanted.file and wanted.on):
            return
        try:
            calibration = read_calibration(Path(wanted.file))
            require_fit(calibration, self.sweep, self.plan.scan.plotted_hz, self.bench)
        except InputError as error:
            yield Finding("calibration", "error", str(error))
        else:
            yield Finding("calibration", "ok", f"Levels will be in dBi, by {calibration.name}.")
