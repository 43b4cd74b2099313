"""Commands that turn stored sweeps into figures, tables and pictures."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from rangectl.cli import inputs, options
from rangectl.cli.output import columns, finish, warn
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY, TIME
from rangectl.core.words import figure

Out = Annotated[Path, typer.Option(metavar="FILE", help="Its suffix names the format.")]


def metrics(
    source: inputs.Input,
    freq: inputs.Freq = None,
    gate: inputs.Gate = None,
    cut: inputs.Cut = None,
    calibration: inputs.Calibration = None,
    as_json: options.Json = False,
) -> None:
    """Peak, beamwidth, sidelobe level and front-to-back ratio of one cut."""
    from rangectl.analysis.metrics import cut_metrics

    scan = inputs.load(source, gate, calibration)
    pattern = scan.pattern(inputs.parse_frequency(freq), cut)
    found = cut_metrics(pattern)
    warn(found.warnings)
    span_s = scan.gating and scan.gating.span_s
    about = {"frequency_hz": pattern.freq_hz, "cut": pattern.cut, "unit": pattern.unit}
    rows = [
        ("Cut", f"{pattern.cut}, {FREQUENCY.show(pattern.freq_hz or 0, 6)}"),
        ("Gate", TIME.show(span_s, 3) if span_s else scan.gated_by or "off"),
        ("Peak", f"{figure(found.peak_db, ' ' + pattern.unit, 2)} at {found.peak_deg:g}°"),
        ("Beamwidth", figure(found.beamwidth_deg, "°")),
        ("Sidelobe", figure(found.sidelobe_db, " dB")),
        ("Front to back", figure(found.front_to_back_db, " dB")),
    ]
    finish(as_json, about | asdict(found), columns(rows))


def export(
    source: inputs.Input,
    out: Out,
    freq: inputs.Freq = None,
    gate: inputs.Gate = None,
    calibration: inputs.Calibration = None,
    normalise: inputs.Normalise = "none",
    reference_db: inputs.Reference = None,
    as_json: options.Json = False,
) -> None:
    """Write a pattern for other programs: every frequency, unless --freq picks one."""
    from rangectl.analysis.processing import normalised
    from rangectl.files.registry import write_scan

    if out.resolve() == source.resolve():
        raise InputError(f"{out} is the file being read.", "Choose another name.")
    scan = inputs.load(source, gate, calibration)
    if freq is not None:
        scan = scan.at_frequency(FREQUENCY.parse(freq))
    scan = normalised(*inputs.with_reference(scan, normalise, reference_db))
    warn(scan.warnings)
    write_scan(scan, out)
    result = {"out": out, "points": len(scan), "frequencies": len(scan.freq_hz)}
    finish(as_json, result | {"warnings": scan.warnings}, f"Wrote {out}.")


def plot(
    sources: inputs.Inputs,
    out: Out,
    freq: Annotated[
        list[str] | None,
        typer.Option(metavar="F", help="May be repeated. By default, the plan's frequencies."),
    ] = None,
    gate: inputs.Gate = None,
    cut: Annotated[
        list[str] | None, typer.Option(metavar="C", help="May be repeated, or be `all`.")
    ] = None,
    style: Annotated[Literal["polar", "rectangular"], typer.Option()] = "polar",
    raw: Annotated[bool, typer.Option("--raw", help="Show the ungated pattern as well.")] = False,
    calibration: inputs.Calibration = None,
    normalise: inputs.Normalise = "none",
    reference_db: inputs.Reference = None,
    range_db: Annotated[float, typer.Option(callback=options.positive, help="Depth shown.")] = 40,
    title: Annotated[str | None, typer.Option()] = None,
    as_json: options.Json = False,
) -> None:
    """Draw patterns over one another, as PNG, SVG or PDF."""
    from rangectl.analysis.processing import normalised_pattern
    from rangectl.plots.cuts import plot_cuts

    asked_hz: list[float | None] = [FREQUENCY.parse(text) for text in freq or []]
    patterns = []
    for source in sources:
        scans = [inputs.load(source, gate, calibration)]
        if raw and scans[0].gating is not None:
            scans.append(
                replace(inputs.load(source, "off", calibration), name=f"{scans[0].name} raw")
            )
        cuts: list[str | None] = [*(scans[0].cuts() if cut == ["all"] else cut or [])]
        alone = len(sources) == len(scans) == 1 and len(cuts) <= 1
        for scan in scans:
            scan, how = inputs.with_reference(scan, normalise, reference_db)
            for freq_hz in asked_hz or (alone and scan.plotted_hz) or [None]:
                patterns += [
                    normalised_pattern(scan, scan.pattern(freq_hz, c), how) for c in cuts or [None]
                ]
    warnings = list(dict.fromkeys(warning for p in patterns for warning in p.warnings))
    warn(warnings)
    plot_cuts(patterns, out, style=style, range_db=range_db, title=title)
    finish(as_json, {"out": out, "traces": len(patterns), "warnings": warnings}, f"Wrote {out}.")


def info(source: inputs.Input, as_json: options.Json = False) -> None:
    """What a file holds: angles, band, instruments and notes."""
    from rangectl.files.formats.csv_export import parameters
    from rangectl.files.registry import read_scan

    scan = read_scan(source)
    warn(scan.warnings)
    band = " to ".join(dict.fromkeys(FREQUENCY.show(f, 6) for f in scan.freq_hz[[0, -1]]))
    cuts = scan.cuts()
    rows = [
        ("points", str(len(scan))),
        ("frequencies", f"{len(scan.freq_hz)}: {band}"),
        ("cuts", ", ".join(cuts if len(cuts) < 7 else [*cuts[:4], "…", cuts[-1]])),
        *parameters(scan).items(),
    ]
    result = {
        "points": len(scan),
        "frequencies_hz": scan.freq_hz,
        "cuts": cuts,
        "has_phase": scan.has_phase,
        "parameters": parameters(scan),
        "warnings": scan.warnings,
    }
    finish(as_json, result, columns(rows))
