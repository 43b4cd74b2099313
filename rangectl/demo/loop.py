"""The design loop: design, measure, overlay, refit, redesign and measure again."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.processing import process
from rangectl.analysis.short_range import corrected
from rangectl.core.arrays import to_db
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.files.examples import examples_folder
from rangectl.files.output import unused_name
from rangectl.files.run_scan import read_run
from rangectl.files.toml import read_toml
from rangectl.jobs import designing, fitting
from rangectl.jobs.result import Result, shown
from rangectl.measure.bench import Bench
from rangectl.measure.plan import load_plan
from rangectl.measure.range_file import Range
from rangectl.measure.sequencer import measure
from rangectl.models.mask import Limits, compliance
from rangectl.models.travelling_wave import TravellingWave
from rangectl.plots.designs import plot_against_mask

_S21_NOISE_DB = 0.1


def run_loop(folder: Path, overwrite: bool, tell: Callable[[str], None]) -> Result:
    """The boards' true conductances are only in the range file, which the refit never sees."""
    examples = examples_folder()
    site = read_toml(examples / "loop-range.toml")
    hidden_law = site["simulation"]["antenna"]["law"]

    def board(name: str, law: Path | None) -> tuple[TravellingWave, Scan]:
        tell(f"Designing the {name} board, and measuring it on the simulated range…")
        designing.synth(examples / "loop-spec.toml", folder / name, law)
        site["simulation"]["antenna"]["file"] = f"{name}/design.toml"
        bench, path = Bench(Range.parse(site, "loop-range.toml", folder)), folder / f"{name}.run"
        with bench.working():
            plan = load_plan(examples / "loop-plan.toml")
            ended = measure(
                bench, plan, path if overwrite else unused_name(path), overwrite=overwrite
            )
        design = designing.read_design(folder / name / "design.toml")
        assert isinstance(design, TravellingWave)
        return design, process(read_run(ended.path))

    first, first_scan = board("first", None)
    overlay = fitting.compare(first_scan, first, folder / "overlay.png")
    tell("Refitting its conductances…")
    # What a network analyzer on the bench would read from the board's feed to its load.
    s21_db = float(to_db(first.changed({"law": hidden_law}).built.solve().s21))
    s21_db += float(np.random.default_rng(0).normal(0, _S21_NOISE_DB))
    refit = fitting.refit(first, first_scan, folder / "refit", s21_db=s21_db)
    second, second_scan = board("second", folder / "refit" / "law.toml")
    patterns = {
        "second board": _far_field(second_scan, second),
        "first board": _far_field(first_scan, first),
    }
    title = "Both boards as measured on the simulated range, transformed to the far field"
    plot_against_mask(patterns, first.mask, folder / "loop.png", title)
    boards = {
        "first": _against_mask(patterns["first board"], first),
        "second": _against_mask(patterns["second board"], second),
    }
    law = refit.values["law"]
    rows = [
        ("First board against its prediction", f"{overlay.values['rms_error_db']:.2f} dB rms"),
        ("Refitted law", f"{law['narrow_ratio']:.2f} of the model under {law['knee_mm']:.1f} mm"),
        (
            "The simulator's hidden law",
            f"{hidden_law['narrow_ratio']:.2f} under {hidden_law['knee_mm']:.1f} mm",
        ),
        *(
            (
                f"{name.capitalize()} board against the mask",
                f"{b['rms_error_db']:.2f} dB rms; outside it by {b['worst_excess_db']:.2f} dB",
            )
            for name, b in boards.items()
        ),
        ("Written to", shown(folder)),
    ]
    values = {**boards, "overlay": overlay.values, "law": law, "hidden_law": hidden_law}
    return Result(values | {"simulated": True, "out": folder}, rows, refit.warnings)


def _far_field(scan: Scan, design: TravellingWave) -> Pattern:
    """Even beyond 2D²/λ the nulls fill, so the mask is judged on the transformed cut."""
    pattern = corrected(scan.at_frequency(design.freq_hz), "near-field").pattern()
    front = np.abs(pattern.angle_deg) <= 90
    pattern = replace(pattern, angle_deg=pattern.angle_deg[front], field=pattern.field[front])
    return pattern.relative_to(float(pattern.level_db.max()))


def _against_mask(pattern: Pattern, design: TravellingWave) -> dict[str, Any]:
    limits = Limits.sample(design.mask)
    return vars(compliance(design.mask, limits, pattern.level_at(limits.angle_deg)))
