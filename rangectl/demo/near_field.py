"""Measure a panel from far too close, transform it, and find its dead element."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.analysis.near_field.aperture import Aperture, aperture_field
from rangectl.analysis.near_field.transform import NearField, resampled
from rangectl.analysis.processing import process
from rangectl.analysis.sphere import sphere_metrics
from rangectl.core.arrays import to_db
from rangectl.core.clock import VirtualClock
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY, show_duration
from rangectl.demo.pattern import LOOKS
from rangectl.demo.rehearsal import true_scan
from rangectl.files.examples import examples_folder
from rangectl.files.output import unused_name
from rangectl.files.run_scan import read_run
from rangectl.jobs.result import Result
from rangectl.jobs.sphere_figures import aperture_result
from rangectl.measure.bench import Bench, build_simulator
from rangectl.measure.events import Listener
from rangectl.measure.plan import load_plan
from rangectl.measure.range_file import load_range
from rangectl.measure.sequencer import measure
from rangectl.plots.aperture import draw_level, draw_phase
from rangectl.plots.canvas import drawing
from rangectl.plots.cuts import draw_rectangular

_CUT = "horizontal"


def run_near_field(
    folder: Path,
    overwrite: bool = False,
    listener: Listener | None = None,
    examples: Path | None = None,
) -> Result:
    """`examples` is a folder with a range.toml and a plan.toml."""
    examples, run_path = examples or examples_folder() / "near-field", folder / "near-field.run"
    run_path = run_path if overwrite else unused_name(run_path)
    range_, plan = load_range(examples / "range.toml"), load_plan(examples / "plan.toml")
    bench = Bench(range_)
    with bench.working():
        ended = measure(bench, plan, run_path, overwrite=overwrite, listener=listener)
    stored, simulator = read_run(run_path), build_simulator(range_, VirtualClock())
    raw = process(stored, "off").at_frequency()
    far = process(stored, correct="spherical", near_field=NearField(freq_hz=(None,)))
    fine = resampled(far, NearField(step_deg=1))
    true = true_scan(simulator, fine, far=True)
    raw_db, far_db = (_worst_db(s, true_scan(simulator, s, far=True)) for s in (raw, far))
    peak_db, freq_hz = sphere_metrics(true).peak_db, float(far.freq_hz[0])
    low_db, off_db = (sphere_metrics(scan).peak_db - peak_db for scan in (raw, fine))
    names = (f"raw (error {raw_db:.0f} dB)", f"transformed (error {far_db:.0f} dB)", "true")
    patterns = [
        replace(scan.pattern(None, _CUT), name=name.replace("-", "−")).relative_to(peak_db)
        for scan, name in zip((raw, fine, true), names, strict=True)
    ]
    aperture, plot_path = aperture_field(far), run_path.with_suffix(".png")
    title = f"A panel at {FREQUENCY.show(freq_hz)}, from {stored.geometry.distance_m:g} m"
    _plot(patterns, aperture, plot_path, f"{title} in a simulated room")
    found = aperture_result(aperture)
    values = {
        "run": run_path,
        "plot": plot_path,
        "points": ended.points,
        "range_time_s": ended.range_time_s,
        "frequency_hz": freq_hz,
        "raw_error_db": raw_db,
        "transformed_error_db": far_db,
        "raw_peak_error_db": low_db,
        "peak_error_db": off_db,
        "aperture": found.values,
        "simulated": True,
    }
    taken = f"{ended.points} directions twice, or {show_duration(ended.range_time_s)} of range time"
    rows = [
        ("Simulated", taken),
        ("Worst error", f"{raw_db:.1f} dB raw, {far_db:.1f} dB gated and transformed"),
        ("Peak's error", f"{low_db:+.2f} dB raw, {off_db:+.2f} dB gated and transformed"),
        *found.rows,
        ("Run", str(run_path)),
        ("Plot", str(plot_path)),
    ]
    return Result(values, rows)


def _worst_db(scan: Scan, true: Scan) -> float:
    """The largest difference of the two complex fields, against the true peak."""
    apart = np.linalg.norm(np.subtract(scan.e_theta_phi, true.e_theta_phi), axis=0)  # type: ignore[arg-type]
    return float(to_db(apart.max() / np.abs(true.response).max()))


def _plot(patterns: list[Pattern], aperture: Aperture, path: Path, title: str) -> None:
    with drawing(path, (8.6, 7.8)) as figure:
        axes = figure.subplot_mosaic("cc;lp")
        lines = draw_rectangular(axes["c"], patterns, 60, LOOKS)
        axes["c"].legend(lines, [pattern.name for pattern in patterns])
        axes["c"].set_xlabel("Azimuth (°)")
        draw_level(axes["l"], aperture)
        draw_phase(axes["p"], aperture)
        axes["l"].set_title("The aperture, from in front")
        axes["p"].set_title("Its phase")
        figure.suptitle(title)
