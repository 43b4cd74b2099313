"""Comparing a measurement with a prediction, and refitting the design to it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.principal import default_cut, holds_cut
from rangectl.core.errors import InputError
from rangectl.core.formatting import show_number
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.files.toml import write_toml
from rangectl.jobs.correcting import shown_excess, write_corrected
from rangectl.jobs.design_files import design_table, refuse_file
from rangectl.jobs.result import Result, rows_of
from rangectl.models.array import ArrayDesign
from rangectl.models.travelling_wave import TravellingWave
from rangectl.synthesis.compare import Comparison, against_mask
from rangectl.synthesis.compare import compare as compare_patterns
from rangectl.synthesis.elements import refit_elements
from rangectl.synthesis.travelling.refit import ConductanceFit, Zero, refit_conductances


def _metrics(found: Any, *left_out: str) -> dict[str, Any]:
    return {key: value for key, value in vars(found).items() if key not in (*left_out, "warnings")}


def compared_hz(predicted: Scan | ArrayDesign) -> float | None:
    """The frequency that a prediction is for, if it has just one."""
    if isinstance(predicted, ArrayDesign):
        return predicted.freq_hz
    return _pattern(predicted, None, None).freq_hz if len(predicted.freq_hz) == 1 else None


def _pattern(scan: Scan, freq_hz: float | None, cut: str | None) -> Pattern:
    return scan.pattern(freq_hz, cut or default_cut(scan, freq_hz))


def _pair(
    measured: Scan,
    predicted: Scan | ArrayDesign,
    freq_hz: float | None,
    cuts: tuple[str | None, str | None],
) -> tuple[Pattern, Pattern, tuple[str, ...]]:
    """The two cuts to compare, and a warning if they may not be the same one."""
    if isinstance(predicted, ArrayDesign):
        seen = _pattern(measured, freq_hz or predicted.freq_hz, cuts[0])
        return seen, predicted.pattern(None, seen.freq_hz, measured.geometry, seen.axis), ()
    if freq_hz is None and len(measured.freq_hz) > 1:
        freq_hz = compared_hz(predicted)
    seen = _pattern(measured, freq_hz, cuts[0])
    at_hz = seen.freq_hz if len(predicted.freq_hz) > 1 else None
    held = (name for name in (seen.cut, cuts[0]) if name and holds_cut(predicted, at_hz, name))
    cut = cuts[1] or next(held, None)
    other = _pattern(predicted, at_hz, cut)
    if cut or len(predicted.cuts()) == 1:
        return seen, other, ()
    guessed = (
        f"The measurement's cut {seen.cut} is compared with the prediction's {other.cut}, which "
        "may be another plane. Choose one with --predicted-cut."
    )
    return seen, other, (guessed,)


def _on_the_measurement(found: Comparison) -> Pattern:
    """The prediction, moved to lie over the measurement as it was read."""
    predicted, sense = found.predicted, -1 if found.mirrored else 1
    angle_deg = (sense * predicted.angle_deg + found.angle_offset_deg)[::sense]
    field = predicted.field[::sense] * 10 ** (found.level_offset_db / 20)
    return replace(predicted, angle_deg=angle_deg, field=field)


def compare(
    measured: Scan,
    predicted: Scan | ArrayDesign,
    out: Path | None = None,
    freq_hz: float | None = None,
    cuts: tuple[str | None, str | None] = (None, None),
) -> Result:
    """A design is predicted as the measurement's own range would see it, if its length is known."""
    seen, other, warnings = _pair(measured, predicted, freq_hz, cuts)
    found = compare_patterns(seen, other)
    if out is not None:
        from rangectl.plots.designs import plot_comparison

        plot_comparison(found, getattr(predicted, "mask", []), out)
    metrics = _metrics(found, "aligned", "predicted", "residual_db")
    named = {"cut": seen.cut, "predicted_cut": other.cut if isinstance(predicted, Scan) else None}
    rows = rows_of({key: name for key, name in named.items() if name} | metrics)
    return Result(metrics | named, rows, (*warnings, *found.warnings), _on_the_measurement(found))


def compare_with_mask(
    measured: Scan,
    design: Scan | ArrayDesign,
    out: Path | None = None,
    freq_hz: float | None = None,
    cut: str | None = None,
) -> Result:
    """As `compare`; and the measurement as it was read, against the design's mask."""
    if not isinstance(design, TravellingWave) or not design.mask:
        raise InputError(
            "There is no mask to compare with.", "Give a travelling-wave design that has one."
        )
    overlay = compare(measured, design, None, freq_hz, (cut, None))
    found, judged = against_mask(_pattern(measured, freq_hz or design.freq_hz, cut), design.mask)
    warnings = [*overlay.warnings, *judged.warnings, *found.missed]
    if overlay.values["mirrored"]:
        warnings.append("The measurement's angles run the other way from the mask's.")
    if measured.geometry.distance_m:
        warnings.append(
            f"The mask is for the far field, and a range of {measured.geometry.distance_m:g} m "
            "fills nulls and raises shoulders. On a full circle, pass --correct near-field."
        )
    if out is not None:
        from rangectl.plots.designs import plot_against_mask

        predicted = design.pattern(None, judged.freq_hz, measured.geometry, judged.axis)
        title = f"No offset removed: {shown_excess(found.worst_excess_db)}"
        plot_against_mask({"predicted": predicted, "measured": judged}, design.mask, out, title)
    rows = rows_of({f"mask_{key}": value for key, value in _metrics(found, "missed").items()})
    values = overlay.values | {"mask": vars(found) | {"met": not found.missed}}
    return Result(values, [*overlay.rows, *rows], tuple(dict.fromkeys(warnings)), overlay.overlay)


def refit(
    design: ArrayDesign,
    measured: Scan,
    out: Path | None = None,
    *,
    s21_db: float | None = None,
    use_phase: bool = True,
    freq_hz: float | None = None,
    cut: str | None = None,
    zero: Zero | None = None,
    correcting: bool = False,
) -> Result:
    """Conductances for a travelling-wave array; each element's excitation for any other.

    With `correcting`, a travelling-wave board is also corrected, into `out`.
    """
    if out is not None:
        refuse_file(out)
    seen = _pattern(measured, freq_hz or design.freq_hz, cut)
    fitted: ArrayDesign
    if isinstance(design, TravellingWave):
        fit = refit_conductances(design, seen, measured.geometry, s21_db, use_phase, zero)
        result, fitted = _conductances(design, fit, out), fit.design
        if correcting and out is not None:
            more = write_corrected(design, fit, measured, out / "corrected")
            rows, warnings = [*result.rows, *more.rows], (*result.warnings, *more.warnings)
            result = Result(result.values | more.values, rows, warnings)
    elif s21_db is not None or not use_phase or zero is not None:
        raise InputError("Those options are for a travelling-wave design.", "Leave them out.")
    else:
        result, fitted = _elements(design, seen, measured, out)
    if out is not None:
        write_toml(
            out / "refitted.toml", design_table(fitted), "The array as built, by rangectl's refit."
        )
    after = compare(measured, fitted, out and out / "overlay.png", seen.freq_hz, (cut, None))
    return replace(result, overlay=after.overlay and replace(after.overlay, name="refitted"))


def _conductances(design: TravellingWave, fit: ConductanceFit, out: Path | None) -> Result:
    if out is not None:
        from rangectl.plots.designs import plot_conductances

        heading = "Give this to synth or predict with --law."
        if fit.law.failed:
            heading = "FAILED: the model did not fit the measurement. Do not design from this."
        write_toml(out / "law.toml", fit.law.to_dict(), heading)
        plot_conductances(design, fit, out / "conductances.png")
    patches = zip(design.widths_mm, fit.conductance_ratio, fit.interval_95, strict=True)
    rows = [
        (f"patch {n}, {width:.1f} mm", f"{ratio:.2f} of the model ({low:.2f} to {high:.2f})")
        for n, (width, ratio, (low, high)) in enumerate(patches, 1)
    ]
    rows += rows_of(
        {
            f"law: {name}": f"{getattr(fit.law, name):.4g} ({low:.4g} to {high:.4g})"
            for name, (low, high) in fit.law_interval_95.items()
        }
    )
    metrics = _metrics(fit, "design", "board") | {"law": fit.law.to_dict()}
    rows += rows_of({k: v for k, v in metrics.items() if isinstance(v, str | float | bool)})
    return Result(metrics, rows, fit.warnings)


def _elements(
    design: ArrayDesign, seen: Pattern, measured: Scan, out: Path | None
) -> tuple[Result, ArrayDesign]:
    fit = refit_elements(design, seen, measured.geometry)
    if out is not None:
        from rangectl.plots.designs import plot_element_errors

        plot_element_errors(fit, out / "elements.png")
    errors = enumerate(
        zip(fit.amplitude_error_db, fit.phase_error_deg, strict=True), design.FIRST_ELEMENT
    )
    rows = [
        (
            f"element {n}",
            ("off" if np.isnan(db) else f"{show_number(db, ' dB', 2)}, {show_number(deg, '°')}")
            + ("  FAULTY" if n in fit.faulty else ""),
        )
        for n, (db, deg) in errors
    ]
    rows += rows_of(
        {
            name: getattr(fit, name)
            for name in ("faulty", "angle_offset_deg", "residual_db", "model_fits")
        }
    )
    return Result(_metrics(fit, "design"), rows, fit.warnings), fit.design
