"""Taking the antenna's reflection once, before a run, where the range file says how it is wired."""

from dataclasses import replace

import numpy as np

from rangectl.analysis.match import antennas_own
from rangectl.core.arrays import Complexes
from rangectl.core.errors import InputError, InstrumentError, LinkError
from rangectl.core.receiver import Sweep
from rangectl.core.reflection import STANDARDS, Reflection
from rangectl.files.run_store import utc_now
from rangectl.measure.match_checks import earlier_standards, why_not
from rangectl.measure.range_file import Wiring
from rangectl.measure.station import Station
from rangectl.measure.steps import polarise


def take_reflection(station: Station, setup: Sweep) -> Reflection | None:
    """Over the run's own sweep, to which the analyzer is then set again. Nothing moves."""
    bench, plan, wiring = station.bench, station.plan, station.bench.range.site.match
    if wiring is None or why_not(plan, bench, wiring):
        return None
    try:
        actual = bench.receiver.configure(
            replace(setup, parameter=wiring.parameter, corrected=None)
        )
    except LinkError:
        raise
    except InstrumentError as error:  # as by a test set that has no such coupler
        station.logbook.warn(f"The match is not measured. {error.cause}")
        reflection = None
    else:
        bench.receiver.clear_gate()
        reflection = _swept(station, actual, wiring)
        try:
            antennas_own(reflection, plan.antenna.aperture_m)
        except InputError as error:  # said now, while it costs no range time to start again
            station.logbook.warn(str(error))
    if plan.sweep.as_it_stands:
        bench.receiver.release()
    station.tuner.set_up()
    return reflection


def _swept(station: Station, setup: Sweep, wiring: Wiring) -> Reflection:
    bench, for_the_scan = station.bench, polarise(station.plan, 0).arrangement
    usual = replace(for_the_scan, two_inputs=False)  # this port is not the second polarisation's
    bench.operator.arrange(usual)
    standards: Complexes | None = None
    standards_utc, asking = None, wiring.calibration == "prompt"
    if wiring.earlier_run:
        try:
            earlier = earlier_standards(bench, wiring, setup)
            standards, standards_utc = earlier.standards, earlier.standards_utc
        except InputError as error:
            station.logbook.warn(f"The standards are measured afresh. {error.cause}")
            asking = True
    if asking:
        readings = []
        for name in STANDARDS:
            request = f"Put the {name.upper()} in the antenna's place, on the end of its cable."
            bench.operator.arrange(replace(usual, termination=name), request)
            readings.append(bench.receiver.sweep())
        standards, standards_utc = np.array(readings), utc_now()
        bench.operator.arrange(usual, "Connect the antenna again, and stand clear of it.")
    reading = bench.receiver.sweep()
    bench.operator.arrange(for_the_scan)
    return Reflection(
        freq_hz=setup.freq_hz,
        reading=reading,
        port=wiring.port,
        analyzer_corrected=setup.corrected,
        standards=standards,
        standards_utc=standards_utc,
    )
