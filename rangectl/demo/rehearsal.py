"""How far a dry run came from the simulator's truth."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rangectl.analysis.metrics import pattern_error_db
from rangectl.analysis.near_field.transform import NearField
from rangectl.analysis.polarisation import combined
from rangectl.analysis.processing import process
from rangectl.analysis.summary import gate_summary
from rangectl.core.clock import VirtualClock
from rangectl.core.errors import InputError
from rangectl.core.operator import Arrangement
from rangectl.core.plugins import Simulator
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.run_scan import read_run
from rangectl.files.run_store import RunFile
from rangectl.measure.bench import build_simulator
from rangectl.measure.range_file import Range

_REFLECTIONS = ("S11", "S22")
_UNSEEN_DB = 10.0  # over the gate's own figure, which is seldom out by 6 dB
_HARMLESS_DB = -40.0  # 0.1 dB at the peak


@dataclass(frozen=True)
class Verdict:
    """Errors are as `pattern_error_db` has them, over every angle, at `frequency_hz`."""

    frequency_hz: float
    error_db: float  # of the pattern that the other commands will show
    raw_error_db: float  # of the sweeps as they are stored
    stated_error_db: float | None  # what the gate said, without seeing the truth
    assumed: str  # of the antenna and the site, where the range file was silent
    warnings: tuple[str, ...]  # that came of processing it

    def __str__(self) -> str:
        words = (
            f"Error against the true pattern at {FREQUENCY.show(self.frequency_hz)}: "
            f"{self.error_db:.1f} dB ({self.raw_error_db:.1f} dB as swept)."
        )
        stated_db = self.stated_error_db
        if stated_db is not None and self.error_db > max(stated_db + _UNSEEN_DB, _HARMLESS_DB):
            words += (
                f" The gate reckons on {stated_db:.0f} dB, so a live run would not show this. Most "
                "likely an echo is too early to be told from the antenna: widen the sweep, or "
                "raise the antennas."
            )
        return words


def judge(range_: Range, path: Path) -> Verdict:
    """The finished dry run at `path`, against the scene that it met on `range_`."""
    raw = read_run(path)
    if raw.setup is not None and raw.setup.parameter in _REFLECTIONS:
        raise InputError(f"{raw.setup.parameter} is a reflection, so there is no true pattern.")
    simulator = build_simulator(range_, VirtualClock())
    with RunFile(path) as run:
        simulator.assume(run.measured_header().assumed)
    near = raw.notes.get("surface") == "sphere"
    how = NearField(freq_hz=(None,))
    processed = process(
        raw, calibrate=False, correct="spherical" if near else "none", near_field=how
    )
    shown = processed.at_frequency()
    freq_hz = float(shown.freq_hz[0])
    return Verdict(
        frequency_hz=freq_hz,
        error_db=_error_db(simulator, shown, near),
        raw_error_db=_error_db(simulator, raw.at_frequency(freq_hz), near),
        stated_error_db=gate_summary(processed).get("error_db"),
        assumed=raw.notes.get("assumed", ""),
        warnings=tuple(w for w in processed.warnings if w not in raw.warnings),
    )


def true_scan(simulator: Simulator, scan: Scan, far: bool = False) -> Scan:
    """`scan` with the direct path alone as its readings; or, if `far`, with the far field."""
    sources = ("vertical", "horizontal") if scan.is_polarised else (scan.source_polarisation,)
    first_deg, second_deg = scan.directions.pedestal_deg().T
    channels = []
    for source in sources:
        simulator.operator.arrange(Arrangement(polarisation=source))
        truth = simulator.far_truth if far else simulator.truth
        channels.append(truth(first_deg, second_deg, scan.freq_hz))
    true = replace(scan, source_polarisation=sources[0], components=None, expansion=None)
    return combined(true.with_channels(np.array(channels)))


def _error_db(simulator: Simulator, single: Scan, far: bool) -> float:
    """Of a scan at one frequency. With both polarisations, it is of the whole field."""
    measured, true = combined(single).response, true_scan(simulator, single, far).response
    swept = ~np.isnan(measured[:, 0])  # a staggered run has each frequency at some angles only
    return float(pattern_error_db(measured[swept], true[swept])[0])
