"""The `match` command."""

from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import inputs, options, output


def match(
    how: inputs.Processing,
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A run, or a Touchstone file.")],
    freq: inputs.Freq = None,
    return_loss: Annotated[
        float,
        typer.Option(metavar="DB", callback=options.positive, help="That bounds a matched band."),
    ] = 10.0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a picture, or an .s1p.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Return loss, VSWR and bandwidth; and with a calibration, gain beside realised gain."""
    from rangectl.jobs.match import match_figures, write_match

    scan = how.read(source)
    if scan.calibration or how.calibration:  # only the gain needs the pattern
        scan = how.processed(scan)
    result = match_figures(scan, inputs.parse_frequency(freq), return_loss)
    if out is not None:
        write_match(scan, out, result.values["frequency_hz"], return_loss)
    output.report(result, as_json)
