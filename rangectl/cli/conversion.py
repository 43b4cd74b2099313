"""Commands that describe, import and export files."""

from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import inputs, options
from rangectl.cli.output import columns, finish, warn
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY

PlaneCut = Annotated[
    str | None, typer.Option(metavar="C", help="The cut for this plane, in MSI and ADF.")
]


def info(how: inputs.Reading, source: inputs.Input, as_json: options.Json = False) -> None:
    """What a file holds, and how it was understood: lines, columns, unit and guesses."""
    from rangectl.files.parameters import parameters
    from rangectl.files.understanding import understanding

    scan = how.read(source)
    warn(scan.warnings)
    cuts = scan.cuts()
    rows = [
        ("points", str(len(scan))),
        ("frequencies", f"{len(scan.freq_hz)}: {scan.band}"),
        ("cuts", ", ".join(cuts if len(cuts) < 7 else [*cuts[:4], "…", cuts[-1]])),
        ("phase", "yes" if scan.has_phase else "no"),
        *((key, text) for key, text in parameters(scan).items() if not key.startswith("read_")),
        *((f"read {name}", text) for name, text in understanding(scan).items()),
    ]
    result = {
        "points": len(scan),
        "frequencies_hz": scan.freq_hz,
        "cuts": cuts,
        "has_phase": scan.has_phase,
        "parameters": parameters(scan),
        "understood": understanding(scan),
        "warnings": scan.warnings,
    }
    finish(as_json, result, columns(rows))


def import_(
    how: inputs.Reading,
    source: Annotated[Path, typer.Argument(help="A file, or a folder of Touchstone files.")],
    out: Annotated[Path, typer.Option(metavar="X.run", help="The run file to write.")],
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Store an outside scan as a run, with any geometry that you know."""
    from rangectl.files.output import refuse_existing
    from rangectl.files.run_scan import import_run

    _refuse_same(source, out)
    refuse_existing(out, overwrite)
    scan = how.read(source)
    warn(scan.warnings)
    import_run(source, scan, out, overwrite)
    result = {"run": out, "points": len(scan), "frequencies": len(scan.freq_hz)}
    summary = f"{out} holds {len(scan)} angles by {len(scan.freq_hz)} frequencies."
    finish(as_json, result | {"warnings": scan.warnings}, summary)


def export(
    how: inputs.Processing,
    source: inputs.Input,
    out: options.OutFile,
    freq: inputs.Freq = None,
    normalise: inputs.Normalise = "none",
    reference_db: inputs.Reference = None,
    horizontal: PlaneCut = None,
    vertical: PlaneCut = None,
    as_json: options.Json = False,
) -> None:
    """Write .csv, .msi, .adf, .ant, .s2p, .cti, .mat, .nc or .sph. --freq picks one frequency."""
    from rangectl.analysis.processing import normalised
    from rangectl.files.registry import holds_two_planes
    from rangectl.jobs import exporting

    _refuse_same(source, out)
    chosen_hz = () if freq is None else (FREQUENCY.parse(freq),)
    scan = how.load(source, inputs.Wanted(chosen_hz, (horizontal, vertical), holds_two_planes(out)))
    if chosen_hz:
        scan = scan.at_frequency(chosen_hz[0])
    scan = normalised(*inputs.with_reference(scan, normalise, reference_db))
    warnings = [
        *scan.warnings,
        *exporting.export(scan, out, {"horizontal": horizontal, "vertical": vertical}),
    ]
    warn(warnings)
    result = {"out": out, "points": len(scan), "frequencies": len(scan.freq_hz)}
    written = out if out.exists() else out.with_stem(f"{out.stem}_*")
    finish(as_json, result | {"warnings": warnings}, f"Wrote {written}.")


def _refuse_same(source: Path, out: Path) -> None:
    if out.resolve() == source.resolve():
        raise InputError(f"{out} is the file being read.", "Choose another name.")
