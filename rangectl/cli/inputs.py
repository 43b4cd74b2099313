"""How commands turn an INPUT into a gated, calibrated scan."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rangectl.cli.options import finite
from rangectl.core.units import FREQUENCY

if TYPE_CHECKING:
    from rangectl.core.scan import Scan

Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A run, or any file rangectl reads.")]
Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Runs or other files.")]
Freq = Annotated[str | None, typer.Option(metavar="F", help="A frequency, such as 3.5GHz.")]
Gate = Annotated[str | None, typer.Option(metavar="G", help="auto, off or a span such as 5.2ns.")]
Cut = Annotated[
    str | None, typer.Option(metavar="C", help="horizontal, vertical, elevation=10 and so on.")
]
Calibration = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A standard-gain calibration, or off. By default the run's."),
]
Normalise = Annotated[
    Literal["none", "maximum", "reference", "gain"],
    typer.Option("--normalise", "--normalize", help="What 0 dB means."),
]
Reference = Annotated[
    float | None,
    typer.Option(metavar="DB", callback=finite, help="The level that is to read 0 dB."),
]


def parse_frequency(text: str | None) -> float | None:
    return None if text is None else FREQUENCY.parse(text)


def load(path: Path, gate: str | None, calibration: str | None = None) -> "Scan":
    from rangectl.analysis.processing import process
    from rangectl.files.calibration import read_calibration
    from rangectl.files.registry import read_scan
    from rangectl.measure.standard_gain import with_calibration

    scan = read_scan(path)
    if calibration not in (None, "off"):
        scan = with_calibration(scan, read_calibration(Path(str(calibration))))
    return process(scan, gate, calibrate=calibration != "off")


def with_reference(scan: "Scan", normalise: str, reference_db: float | None) -> tuple["Scan", str]:
    """A reference given on the command line replaces the run's, and asks for itself."""
    if reference_db is None:
        return scan, normalise
    return replace(scan, reference_db=reference_db), "reference"
