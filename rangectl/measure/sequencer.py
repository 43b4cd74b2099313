"""A new run: check the plan, set the analyzer up, write the header, and take every step."""

import math
from pathlib import Path

from rangectl.core.errors import InputError
from rangectl.core.receiver import Sweep
from rangectl.files.output import refuse_existing
from rangectl.files.run_reflection import reflection_blobs, with_reflection
from rangectl.files.run_store import RunFile
from rangectl.measure import events, fast_scan
from rangectl.measure.bench import Bench
from rangectl.measure.checks import Checks, check
from rangectl.measure.engine import take_missing
from rangectl.measure.ledger import recording
from rangectl.measure.match import take_reflection
from rangectl.measure.new_header import new_header
from rangectl.measure.plan import Plan
from rangectl.measure.station import Station, connected
from rangectl.measure.steps import polarise, probe_places, sequence, wanted_numbers


def measure(
    bench: Bench,
    plan: Plan,
    path: Path,
    *,
    overwrite: bool = False,
    listener: events.Listener | None = None,
) -> events.RunEnded:
    """Check `plan`, then measure it into a new run file."""
    refuse_existing(path, overwrite)
    bench.tap.begin({"range": bench.range.to_dict(), "plan": plan.to_dict()})
    _require_runnable(check(plan, bench))  # before the analyzer is touched
    with connected(bench, plan, listener) as station:
        station.tuner.polarise(polarise(plan, 0))
        found = bench.receiver.read_setup() if bench.receiver.keeps_setup else None
        whole = station.tuner.set_up()
        checks = _require_runnable(check(plan, bench, whole))
        for warning in checks.warnings:
            station.logbook.warn(warning)
        assumed = bench.rehearse(plan.subject(whole))
        reflection = take_reflection(station, whole)
        setup = _shortened(station, whole)
        if found and found.corrected and setup.corrected is False:
            station.logbook.warn(
                "The plan's sweep switched the analyzer's own calibration off for this run. To "
                "use one, set it on the front panel and use sweep.as_it_stands = true."
            )
        header = new_header(bench, plan, checks, assumed, setup=setup, whole=whole, found=found)
        RunFile.create(
            path,
            setup.freq_hz,
            with_reflection(header, reflection),
            blobs={"receiver_state": station.tuner.saved_state(), **reflection_blobs(reflection)},
            overwrite=overwrite,
        )
        with recording(station, path) as ledger:
            take_missing(station, ledger, setup)
    return ledger.ending


def _require_runnable(checks: Checks) -> Checks:
    if checks.errors:
        raise InputError("\n".join(checks.errors))
    return checks


def _shortened(station: Station, setup: Sweep) -> Sweep:
    """For a fast scan, the fewest frequencies that the echoes on the way to its start need.

    This is no step of the run, since the run's frequencies come of it.
    """
    plan, positioner = station.plan, station.bench.positioner
    if (
        not plan.scan.fast
        or plan.gate.mode != "software"
        or plan.sweep.as_it_stands
        or not setup.is_band
        or (setup.corrected and plan.calibration.file)  # the standard was measured so
    ):
        return setup
    steps = sequence(
        plan, positioner, wanted_numbers(plan, setup, station.bench.range.site.distance_m)
    )
    probes = [station.acquirer.take(at)[1] for at in probe_places(steps, positioner)]
    antenna = plan.antenna
    arm_m = math.hypot(antenna.azimuth_radius_m or 0.5, antenna.elevation_radius_m or 0.0)
    reach_m = 4 * arm_m + 2 * (antenna.aperture_m or 0.0)
    shorter = fast_scan.fewest_frequencies(station.bench.receiver, setup, probes, reach_m)
    return setup if shorter == setup else station.tuner.set_up(shorter)
