"""The `metrics` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rangectl.cli import inputs, options
from rangectl.cli.output import columns, finish, note, warn
from rangectl.core.errors import RangectlError


def metrics(
    how: inputs.Budgeting,
    sources: inputs.Inputs,
    freq: Annotated[str | None, typer.Option(metavar="F", help="Such as 3.5GHz, or `all`.")] = None,
    cut: inputs.Cut = None,
    mask: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Limits to test; exit 1 if any is broken.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a CSV table.")
    ] = None,
    budget: Annotated[
        bool, typer.Option("--budget", help="List the terms of the uncertainty.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Peak, beam, lobes, nulls, directivity and phase centre, of one file or many."""
    from rangectl.analysis.acceptance import Acceptance
    from rangectl.cli.progress import counted
    from rangectl.files.output import write_table
    from rangectl.files.toml import read_toml
    from rangectl.jobs import figures

    sources = inputs.expanded(sources)
    named = len(sources) > 1
    asked = figures.Asked(
        freq_hz=None if freq == "all" else inputs.parse_frequency(freq),
        every_frequency=freq == "all",
        cut=cut,
        acceptance=Acceptance.parse(read_toml(mask), str(mask)) if mask else None,
        tolerances=how.tolerances,
        budget=budget if budget or named else None,
    )
    wanted = inputs.Wanted(() if freq == "all" else (asked.freq_hz,), (cut,), fine=True)
    results: list[dict[str, Any]] = []
    lines, warnings = [], []
    for source in counted(sources):
        try:
            found = figures.figures(how.load(source, wanted), asked)
        except RangectlError as error:
            if not named:
                raise
            note(f"Error: {error}")  # one bad file must not cost the rest
            results.append({"file": str(source), "error": str(error), "passed": False})
            continue
        values = {"file": str(source), **found.values}
        results.append(values)
        lines += [{"file": str(source), **line} for line in values.get("by_frequency", [values])]
        texts = values["warnings"] if as_json or out or mask else found.warnings
        warnings += [f"{source}: {text}" if named else text for text in texts]
    warn(warnings)
    if out is not None:
        keys = ["file", "cut", "frequency_hz", "unit", *figures.TABLE]
        if mask:
            keys.append("passed")
        write_table(out, keys, [[line[key] for key in keys] for line in lines])
    passed = all(result.get("passed", True) for result in results)
    text = columns(figures.table(lines) if named or len(lines) > 1 else found.rows)
    finish(as_json, {"results": results, "passed": passed} if named else results[0], text)
    for line in lines:
        if line.get("failures"):
            where = f"{line['file']} at {figures.frequency_of(line)}"
            note(f"FAIL {where}: {'; '.join(line['failures'])}.")
    if not passed:
        raise typer.Exit(1)
