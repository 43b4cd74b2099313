"""Measuring a standard-gain antenna, and deciding whether its calibration still holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rangectl.core.errors import InputError, InstrumentError
from rangectl.core.geometry import HOME
from rangectl.core.operator import Arrangement
from rangectl.core.receiver import Sweep
from rangectl.core.scan import Scan
from rangectl.core.standard import Calibration, GainTable
from rangectl.core.units import FREQUENCY
from rangectl.files.run_store import utc_now
from rangectl.measure.bench import Bench
from rangectl.measure.plan import Plan


def measure_standard(bench: Bench, plan: Plan, gain: GainTable, name: str) -> Calibration:
    """Go to boresight and sweep the standard antenna, with the plan's analyzer set-up."""
    bench.connect()
    bench.release_receiver()  # a level meter may have left it set
    try:
        setup = bench.receiver.configure(plan.sweep.wanted)
        bench.rehearse(plan.subject(setup))
        _require_band(gain, name, setup, plan.scan.plotted_hz)
        bench.receiver.clear_gate()
        bench.positioner.move_to(bench.positioner.nearest_allowed(HOME))
        bench.operator.arrange(Arrangement(standard=True))
        response = bench.receiver.sweep()
        if bench.receiver.cautioned:  # every later run would inherit the error, and not the warning
            raise InstrumentError(
                "The analyzer warned of the standard's sweep, so no calibration was made.",
                "Cure what it warns of, and measure the standard again.",
            )
    finally:
        bench.operator.arrange(Arrangement())
        bench.release_receiver()
    return Calibration(
        name=name,
        measured_utc=utc_now(),
        receiver=bench.identities["receiver"],
        simulated=bench.range.simulated,
        setup=setup,
        response=response,
        gain=gain,
        distance_m=bench.range.site.distance_m,
    )


def require_fit(
    calibration: Calibration, setup: Sweep, plotted_hz: Sequence[float], bench: Bench
) -> None:
    """Refuse a calibration outside its band, or made on another range or set-up."""
    _require_band(calibration.gain, calibration.name, setup, plotted_hz)
    receiver, site = bench.identities.get("receiver"), bench.range.site
    _refuse(
        calibration,
        calibration.differences(setup, receiver, site.distance_m, bench.range.simulated),
    )


def with_calibration(scan: Scan, calibration: Calibration) -> Scan:
    """`scan` with a calibration other than its own, if that holds for it."""
    if scan.setup is not None:
        made = (scan.notes.get("receiver"), scan.geometry.distance_m)
        simulated = scan.notes.get("range") == "simulated"
        _refuse(calibration, calibration.differences(scan.setup, *made, simulated))
    return replace(scan, calibration=calibration)


def _refuse(calibration: Calibration, differences: list[str]) -> None:
    if differences:
        raise InputError(
            f"The calibration {calibration.name!r} does not hold here: {'; '.join(differences)}.",
            "Measure the standard again with this set-up, or switch the calibration off.",
        )


def _require_band(gain: GainTable, name: str, setup: Sweep, plotted_hz: Sequence[float]) -> None:
    known = np.isfinite(gain.at(np.array(plotted_hz) if plotted_hz else setup.freq_hz))
    if not (known.all() if plotted_hz else known.any()):
        low, high = (FREQUENCY.show(f) for f in gain.freq_hz[[0, -1]])
        raise InputError(
            f"The gain of {name!r} is known from {low} to {high} only, and this plan is outside "
            "that band.",
            "Use a standard that covers it, or switch the calibration off.",
        )
