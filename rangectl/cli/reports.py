"""Commands whose results an engineer signs: absolute gain, and the report."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import inputs, options, output
from rangectl.core.reading import ReadOptions
from rangectl.core.units import LENGTH


def gain(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One transfer, or AB, AC and BC.")
    ],
    distance: Annotated[str, typer.Option(metavar="L", help="From aperture to aperture.")],
    freq: inputs.Freq = None,
    gate: Annotated[str | None, typer.Option(metavar="G", help="auto, off or a span.")] = None,
    through: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A sweep with the two cables joined.")
    ] = None,
    reflection: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="S11, once for each antenna.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="Such as S12.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Against frequency: CSV or a picture.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Absolute gain by the two-antenna or three-antenna method."""
    from rangectl.jobs import absolute_gain

    result = absolute_gain.gain(
        inputs.expanded(files),
        LENGTH.parse(distance),
        inputs.parse_frequency(freq),
        gate=gate,
        through=through,
        reflections=reflection or (),
        options=ReadOptions(column=column),
        out=out,
    )
    output.report(result, as_json)


def report(
    context: typer.Context,
    how: inputs.Budgeting,
    source: inputs.Input,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ending in .html or .pdf.")],
    freq: inputs.Freq = None,
    cut: inputs.Cut = None,
    predicted: Annotated[
        Path | None,
        typer.Option("--predicted", "--compare", metavar="FILE", help="To compare with."),
    ] = None,
    design: Annotated[
        Path | None, typer.Option("--design", "--refit", metavar="FILE", help="A design to refit.")
    ] = None,
    s21_db: Annotated[
        float | None, typer.Option(metavar="X", callback=options.finite, help="For the refit.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="By default, the antenna's name.")] = None,
    plain: Annotated[
        bool, typer.Option("--plain", help="HTML with no plots to explore: 5 MB smaller.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """One self-contained file: set-up, checks, plots, metrics, gate and budget."""
    from rangectl.jobs import reporting

    contents = reporting.Contents(
        command=shlex.join(["rangectl", *context.obj]),
        title=title,
        freq_hz=inputs.parse_frequency(freq),
        cut=cut,
        predicted=predicted,
        design=design,
        s21_db=s21_db,
        tolerances=how.tolerances,
        plain=plain,
    )
    raw = how.read(source)
    shown_hz = (contents.freq_hz, *raw.plotted_hz)
    scan = how.processed(raw, inputs.Wanted(shown_hz, (cut,), fine=True, trend=True))
    output.report(reporting.report(source, raw, scan, out, contents), as_json)
