"""The `plot` command."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rangectl.cli import inputs, options
from rangectl.cli.output import finish, warn
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY

if TYPE_CHECKING:
    from rangectl.core.arrays import Floats
    from rangectl.core.pattern import Pattern
    from rangectl.core.scan import Scan

Style = Literal["polar", "rectangular", "heatmap", "map", "3d", "frequency", "delay"]
_MOST_BANDS = 3


def plot(
    how: inputs.Budgeting,
    sources: inputs.Inputs,
    out: options.OutFile,
    freq: Annotated[
        list[str] | None,
        typer.Option(metavar="F", help="May be repeated. By default, the plan's frequencies."),
    ] = None,
    cut: Annotated[
        list[str] | None, typer.Option(metavar="C", help="May be repeated, or be `all`.")
    ] = None,
    style: Annotated[
        Style | None,
        typer.Option(
            metavar="NAME",
            help="polar, rectangular, heatmap (angle by frequency), map (angle by angle), 3d, "
            "frequency (metrics against it) or delay (the echoes and the gate).",
        ),
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Show the ungated pattern as well.")] = False,
    band: Annotated[
        bool | None,
        typer.Option(
            "--band/--no-band", help="Shade the 95% limits. By default, where they are known."
        ),
    ] = None,
    normalise: inputs.Normalise = "none",
    reference_db: inputs.Reference = None,
    range_db: Annotated[
        float | None, typer.Option(metavar="DB", callback=options.positive, help="Depth shown.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="By default, what the traces share.")] = None,
    as_json: options.Json = False,
) -> None:
    """Draw patterns as PNG, SVG or PDF. Several inputs are overlaid."""
    from rangectl.analysis.principal import leading_cuts
    from rangectl.analysis.processing import normalised
    from rangectl.cli.progress import counted
    from rangectl.plots import cuts, delays, maps

    sources = inputs.expanded(sources)
    scans = []
    for source in counted(sources):
        stored = how.read(source)
        scans.append(how.processed(stored))
        if raw and scans[-1].gating is not None:
            ungated = replace(how, gate="off").processed(stored)
            scans.append(replace(ungated, name=f"{ungated.name} raw"))
    referred = [inputs.with_reference(scan, normalise, reference_db) for scan in scans]
    asked_hz: list[float | None] = [FREQUENCY.parse(text) for text in freq or []]
    style = style or ("frequency" if len(scans[0]) == 1 < len(scans[0].freq_hz) else "polar")
    first_cut = cut[0] if cut else None
    if len(scans) == 1 and not cut:
        first_cut = leading_cuts(scans[0], next(iter(asked_hz), None))[0]
    depth_db = range_db or (60 if style == "delay" else 40)
    warnings, traces = [text for scan in scans for text in scan.warnings], len(scans)
    if style in ("polar", "rectangular"):
        scans_of, patterns = zip(*_patterns(referred, asked_hz, cut or []), strict=True)
        if band is None:
            sure = all(s.gating is not None and s.gating.echo_left is not None for s in scans)
            band = sure and len(patterns) <= _MOST_BANDS
        bands = [_band(*pair, how) for pair in zip(scans_of, patterns, strict=True) if band]
        warnings, traces = [text for p in patterns for text in p.warnings], len(patterns)
        cuts.plot_cuts(patterns, out, style=style, range_db=depth_db, title=title, bands=bands)
    elif style == "frequency":
        maps.plot_trends([normalised(*pair) for pair in referred], out, first_cut, title)
    elif len(scans) > 1:
        raise InputError(f"A {style} plot shows one scan.", "Give one input, without --raw.")
    elif style == "heatmap":
        maps.plot_heat_map(normalised(*referred[0]), out, first_cut, depth_db, title)
    elif style in ("map", "3d"):
        draw = maps.plot_map if style == "map" else maps.plot_sphere
        draw(normalised(*referred[0]), out, next(iter(asked_hz), None), depth_db, title)
    else:
        delays.plot_delays(stored, scans[0].gating, out, first_cut, depth_db, title)
    warnings = list(dict.fromkeys(warnings))
    warn(warnings)
    finish(as_json, {"out": out, "traces": traces, "warnings": warnings}, f"Wrote {out}.")


def _patterns(
    referred: list[tuple["Scan", str]], asked_hz: list[float | None], cuts: list[str]
) -> list[tuple["Scan", "Pattern"]]:
    from rangectl.analysis.principal import leading_cuts
    from rangectl.analysis.processing import normalised_pattern

    patterns = []
    for scan, normalise in referred:
        alone = len(referred) == 1
        every = cuts == ["all"] or (alone and not cuts and bool(scan.planes))
        chosen = (scan.cuts() if every else cuts) or leading_cuts(scan, next(iter(asked_hz), None))
        for freq_hz in asked_hz or (alone and len(chosen) == 1 and scan.plotted_hz) or [None]:
            patterns += [
                (scan, normalised_pattern(scan, scan.pattern(freq_hz, c), normalise))
                for c in chosen
            ]
    return patterns


def _band(scan: "Scan", shown: "Pattern", how: inputs.Budgeting) -> tuple["Floats", "Floats"]:
    from rangectl.analysis.uncertainty import budget

    found = budget(scan, shown.freq_hz, shown.cut, how.tolerances)
    if found.unknown:
        warn([f"The band of {scan.name} leaves out: {', '.join(found.unknown)}."])
    moved_db = shown.level_db.max() - scan.pattern(shown.freq_hz, shown.cut).level_db.max()
    return found.low_db + moved_db, found.high_db + moved_db
