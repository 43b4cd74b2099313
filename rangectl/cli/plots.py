"""The `plot` command."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from rangectl.cli import inputs, options
from rangectl.cli.output import columns, finish, warn
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY, LENGTH

if TYPE_CHECKING:
    from rangectl.core.arrays import Floats
    from rangectl.core.pattern import Pattern
    from rangectl.core.scan import Scan

Style = Literal[
    "polar", "rectangular", "heatmap", "map", "3d", "frequency", "delay", "aperture", "efficiency"
]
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
            "frequency (metrics against it), delay (the echoes and the gate), aperture (the field "
            "on it) or efficiency.",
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
    ahead: Annotated[
        str, typer.Option(metavar="L", help="The aperture's plane, along the boresight.")
    ] = "0m",
    title: Annotated[str | None, typer.Option(help="By default, what the traces share.")] = None,
    as_json: options.Json = False,
) -> None:
    """Draw patterns as PNG, SVG or PDF. Several inputs are overlaid."""
    from rangectl.analysis.principal import leading_cuts
    from rangectl.analysis.processing import normalised
    from rangectl.cli.progress import counted
    from rangectl.plots import cuts, delays, maps

    asked_hz: list[float | None] = [FREQUENCY.parse(text) for text in freq or []]
    first_hz, scans = next(iter(asked_hz), None), []
    for source in counted(inputs.expanded(sources)):
        stored = how.read(source)
        wanted = inputs.Wanted(
            freq_hz=tuple(asked_hz) or stored.plotted_hz or (None,),
            cuts=tuple(name for name in cut or () if name != "all"),
            fine=style in (None, "polar", "rectangular", "map"),
            trend=style in ("frequency", "heatmap", "efficiency"),
        )
        scans.append(how.processed(stored, wanted))
        if raw and scans[-1].gating is not None:
            ungated = replace(how, gate="off").processed(stored, wanted)
            scans.append(replace(ungated, name=f"{ungated.name} raw"))
    referred = [inputs.with_reference(scan, normalise, reference_db) for scan in scans]
    style = style or ("frequency" if len(scans[0]) == 1 < len(scans[0].freq_hz) else "polar")
    first_cut = cut[0] if cut else None
    if len(scans) == 1 and not cut:  # the echoes are shown as they were swept, before any transform
        first_cut = leading_cuts(stored if style == "delay" else scans[0], first_hz)[0]
    depth_db = range_db or (60 if style == "delay" else 40)
    warnings, lines = [text for scan in scans for text in scan.warnings], [f"Wrote {out}."]
    values: dict[str, Any] = {"out": out, "traces": len(scans)}
    if style in ("polar", "rectangular"):
        scans_of, patterns = zip(*_patterns(referred, asked_hz, cut or []), strict=True)
        if band is None:
            sure = all(s.gating is not None and s.gating.echo_left is not None for s in scans)
            band = sure and len(patterns) <= _MOST_BANDS
        bands = [_band(*pair, how) for pair in zip(scans_of, patterns, strict=True) if band]
        warnings, values["traces"] = [text for p in patterns for text in p.warnings], len(patterns)
        cuts.plot_cuts(patterns, out, style=style, range_db=depth_db, title=title, bands=bands)
    elif style == "frequency":
        maps.plot_trends([normalised(*pair) for pair in referred], out, first_cut, title)
    elif len(scans) > 1:
        raise InputError(f"The {style} plot shows one scan.", "Give one input, without --raw.")
    elif style == "heatmap":
        maps.plot_heat_map(normalised(*referred[0]), out, first_cut, depth_db, title)
    elif style in ("map", "3d"):
        draw = maps.plot_map if style == "map" else maps.plot_sphere
        draw(normalised(*referred[0]), out, first_hz, depth_db, title)
    elif style == "aperture":
        from rangectl.analysis.near_field.aperture import aperture_field
        from rangectl.jobs.sphere_figures import aperture_result
        from rangectl.plots.aperture import APERTURE_DEPTH_DB, plot_aperture

        field = aperture_field(scans[0], first_hz, LENGTH.parse(ahead))
        plot_aperture(field, out, title or scans[0].name, range_db or APERTURE_DEPTH_DB)
        found = aperture_result(field)
        values["aperture"] = found.values
        lines.insert(0, columns(found.rows))
        warnings += found.warnings
    elif style == "efficiency":
        from rangectl.plots.aperture import plot_efficiency

        warnings += plot_efficiency(scans[0], out, title)
    else:
        delays.plot_delays(stored, scans[0].gating, out, first_cut, depth_db, title)
    warnings = list(dict.fromkeys(warnings))
    warn(warnings)
    finish(as_json, values | {"warnings": warnings}, *lines)


def _patterns(
    referred: list[tuple["Scan", str]], asked_hz: list[float | None], cuts: list[str]
) -> list[tuple["Scan", "Pattern"]]:
    from rangectl.analysis.principal import leading_cuts
    from rangectl.analysis.processing import normalised_pattern

    patterns, first_hz = [], next(iter(asked_hz), None)
    for scan, normalise in referred:
        alone = len(referred) == 1
        every = cuts == ["all"] or (alone and not cuts and bool(scan.planes))
        # Scans on one grid, as raw and gated are, share the first's cuts, to be compared in them.
        leader = referred[0][0] if referred[0][0].cuts() == scan.cuts() else scan
        chosen = (scan.cuts() if every else cuts) or leading_cuts(leader, first_hz)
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
