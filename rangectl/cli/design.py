"""Commands that design an array, predict it, and hold it against a measurement."""

import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import inputs, options
from rangectl.cli.output import note, report
from rangectl.cli.solving import Duration, Fineness, solver
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY, LENGTH

Design = Annotated[Path, typer.Argument(metavar="DESIGN", help="A design file.")]
Measured = Annotated[Path, typer.Argument(metavar="MEASURED", help="A run, or any pattern file.")]
LawFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A law that refit wrote.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Cores to use. By default, all.")]


def synth(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="`rangectl init` writes examples.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    law: LawFile = None,
    jobs: Jobs = None,
    use_failed_law: Annotated[
        bool, typer.Option("--use-failed-law", help="Even if its refit did not fit.")
    ] = False,
    full_wave: Annotated[
        bool, typer.Option("--full-wave", help="Solve and correct the board, with openEMS.")
    ] = False,
    rounds: Annotated[
        int, typer.Option(min=1, max=100, help="The most boards that --full-wave solves.")
    ] = 4,
    fineness: Fineness = 1.0,
    duration: Duration = None,
    as_json: options.Json = False,
) -> None:
    """Design an array to a spec. A limit that cannot be met is named, and the best is kept."""
    from rangectl.jobs import designing, solving
    from rangectl.synthesis.outcome import prepare_worker

    with ProcessPoolExecutor(
        jobs or min(os.cpu_count() or 1, 32), initializer=prepare_worker
    ) as pool:
        given = (law, None if jobs == 1 else pool, use_failed_law)
        try:
            if full_wave:
                solve = solver(fineness, duration, jobs)
                report(solving.synth(spec, out, solve, note, rounds, *given), as_json)
            else:
                report(designing.synth(spec, out, *given), as_json)
        finally:
            pool.shutdown(cancel_futures=True)


def simulate(
    design: Design,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    fineness: Fineness = 1.0,
    duration: Duration = None,
    jobs: Jobs = None,
    as_json: options.Json = False,
) -> None:
    """Solve a travelling-wave board full-wave, with openEMS. It takes minutes."""
    from rangectl.jobs import designing, solving

    solve = solver(fineness, duration, jobs)
    report(solving.simulate(designing.read_design(design), out, solve), as_json)


def predict(
    design: Design,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="A picture, a pattern file, an .s2p, or a folder for all."
        ),
    ] = None,
    law: LawFile = None,
    freq: inputs.Freq = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="F1,F2", help="The band of the response.")
    ] = None,
    distance: Annotated[
        str | None, typer.Option(metavar="L", help="As a range this long sees it.")
    ] = None,
    etch: Annotated[
        str | None, typer.Option(metavar="L", help="For the yield: σ of each edge.")
    ] = None,
    permittivity_tolerance: Annotated[
        float | None,
        typer.Option(metavar="X", callback=options.finite, help="For the yield: its σ."),
    ] = None,
    trials: Annotated[int, typer.Option(min=1, max=100_000, help="For the yield.")] = 500,
    as_json: options.Json = False,
) -> None:
    """A design's pattern and power budget, its response over frequency, and its yield."""
    import numpy as np

    from rangectl.core.geometry import Geometry
    from rangectl.jobs import designing

    band_hz = sorted(map(FREQUENCY.parse, sweep.split(","))) if sweep else None
    freq_hz, distance_m = inputs.parse_frequency(freq), LENGTH.parse(distance) if distance else None
    if (band_hz and len(set(band_hz)) != 2) or any(
        v is not None and v <= 0 for v in (freq_hz, distance_m, *(band_hz or ()))
    ):
        raise InputError(
            "--freq, --distance or --sweep is not valid.",
            "Give values over zero, and a band as 3GHz,4GHz.",
        )
    tolerances = None
    if etch is not None or permittivity_tolerance is not None:
        tolerances = {
            "etch_m": LENGTH.parse(etch or 0),
            "permittivity": permittivity_tolerance or 0.0,
            "trials": trials,
        }
    result = designing.predict(
        designing.read_design(design, law),
        out or [],
        freq_hz=freq_hz,
        sweep_hz=np.linspace(band_hz[0], band_hz[1], 401) if band_hz else None,
        geometry=Geometry(distance_m=distance_m),
        tolerances=tolerances,
    )
    report(result, as_json)


def compare(
    how: inputs.Processing,
    measured: Measured,
    predicted: Annotated[
        Path, typer.Argument(metavar="PREDICTED", help="A design, or any pattern.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A picture of the overlay.")
    ] = None,
    freq: inputs.Freq = None,
    cut: inputs.Cut = None,
    predicted_cut: inputs.Cut = None,
    mask: Annotated[
        bool, typer.Option("--mask", help="Judge it by the design's mask, with no offset removed.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Overlay a measurement on a prediction: their offsets, and how far they differ."""
    from rangectl.jobs import fitting

    raw, other = how.read(measured), how.reference(predicted)
    freq_hz = inputs.parse_frequency(freq)
    shown_hz = freq_hz or (fitting.compared_hz(other) if len(raw.freq_hz) > 1 else None)
    seen = how.processed(raw, inputs.Wanted((shown_hz,), (cut,), fine=True))
    if mask:
        report(fitting.compare_with_mask(seen, other, out, freq_hz, cut), as_json)
    else:
        report(fitting.compare(seen, other, out, freq_hz, (cut, predicted_cut)), as_json)


def refit(
    how: inputs.Processing,
    design: Design,
    measured: Measured,
    s21_db: Annotated[
        float | None,
        typer.Option(
            metavar="X", callback=options.finite, help="From the array's feed to its load."
        ),
    ] = None,
    magnitude_only: Annotated[bool, typer.Option("--magnitude-only", help="Ignore phase.")] = False,
    broadside_deg: Annotated[
        float | None,
        typer.Option(
            metavar="X", callback=options.finite, help="The angle at which it faces the source (0)."
        ),
    ] = None,
    alignment_deg: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            min=0,
            max=20,
            callback=options.finite,
            help="That angle's 95% limit (0.25).",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the law, and the corrected board.")
    ] = None,
    freq: inputs.Freq = None,
    cut: inputs.Cut = None,
    as_json: options.Json = False,
) -> None:
    """Refit a board's patches, and correct it; for other arrays, find each element's error."""
    from rangectl.jobs import designing, fitting
    from rangectl.synthesis.travelling.refit import Zero

    if out is not None and design.resolve() == (out / "corrected" / "design.toml").resolve():
        raise InputError(f"The corrected board would replace {design}.", "Give another folder.")
    stated = {"broadside_deg": broadside_deg, "alignment_deg": alignment_deg}
    given = {name: value for name, value in stated.items() if value is not None}
    result = fitting.refit(
        designing.read_design(design),
        how.load(measured, inputs.Wanted(cuts=(cut,))),
        out,
        s21_db=s21_db,
        use_phase=not magnitude_only,
        freq_hz=inputs.parse_frequency(freq),
        cut=cut,
        zero=Zero(**given) if given else None,
        correcting=True,
    )
    report(result, as_json)
