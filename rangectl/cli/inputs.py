"""How commands turn an INPUT into a gated, calibrated scan."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_type_hints

import typer

from rangectl.cli.options import finite
from rangectl.core import reading
from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY, LENGTH, TIME

if TYPE_CHECKING:
    from rangectl.analysis.near_field.transform import NearField
    from rangectl.analysis.uncertainty import Tolerances
    from rangectl.core.scan import Scan
    from rangectl.models.array import ArrayDesign

Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A run, or any file rangectl reads.")]
Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Runs or other files.")]
Freq = Annotated[str | None, typer.Option(metavar="F", help="A frequency, such as 3.5GHz.")]
Cut = Annotated[
    str | None, typer.Option(metavar="C", help="horizontal, vertical, elevation=10, phi=0…")
]
Normalise = Annotated[
    Literal["none", "maximum", "reference", "gain"],
    typer.Option("--normalise", "--normalize", help="What 0 dB means."),
]
Reference = Annotated[
    float | None,
    typer.Option(metavar="DB", callback=finite, help="The level that is to read 0 dB."),
]


def _in(panel: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, case_sensitive=False)


_FILE, _SITE, _STEPS = "If the file is ambiguous", "Geometry, if the file lacks it", "Processing"
_NEAR = "Near field"


@dataclass(frozen=True)
class Wanted:
    """What a command will show, which is all that a transform need work out."""

    freq_hz: tuple[float | None, ...] = ()  # by default, all
    cuts: tuple[str | None, ...] = ()
    fine: bool = False  # steps fine enough to read peaks and beamwidths off
    trend: bool = False  # also enough other frequencies to draw a curve through


@dataclass(frozen=True)
class Reading:
    """The options of every command that reads a pattern."""

    distance: Annotated[str | None, _in(_SITE, "From the axes to the source.", "L")] = None
    azimuth_radius: Annotated[str | None, _in(_SITE, "From the axis to the aperture.", "L")] = None
    elevation_radius: Annotated[str | None, _in(_SITE, "Its height over the axis.", "L")] = None
    aperture: Annotated[str | None, _in(_SITE, "The antenna's largest dimension.", "L")] = None
    column: Annotated[str | None, _in(_FILE, "Which quantity, by name or number.", "NAME")] = None
    columns: Annotated[str | None, _in(_FILE, "As in azimuth,level,phase.", "LIST")] = None
    sheet: Annotated[str | None, _in(_FILE, "Of a workbook.", "NAME")] = None
    level_unit: Annotated[
        reading.LevelUnit | None, _in(_FILE, "Such as dBi, field or power.", "UNIT")
    ] = None
    angle_unit: Annotated[reading.AngleUnit | None, _in(_FILE, "Of its angles.")] = None
    freq_unit: Annotated[reading.FreqUnit | None, _in(_FILE, "Of its frequencies.")] = None
    decimal: Annotated[reading.DecimalMark | None, _in(_FILE, "Its decimal mark.")] = None
    skip: Annotated[int | None, _in(_FILE, "Lines at the top to pass over.", "N")] = None
    lines: Annotated[str | None, _in(_FILE, "Its rows of numbers, as in 5-40.", "A-B")] = None
    across: Annotated[
        reading.Across | None, _in(_FILE, "A matrix's top row: frequency, phi…", "AXIS")
    ] = None
    transpose: Annotated[
        bool | None,
        typer.Option("--transpose", help="Its rows are columns.", rich_help_panel=_FILE),
    ] = None
    angles: Annotated[str | None, _in(_FILE, "If it gives none, as in 0:5.", "START:STEP")] = None
    names: Annotated[
        str | None, _in(_FILE, "Of a folder's files, as in az{azimuth}_el{elevation}.", "PATTERN")
    ] = None

    @property
    def options(self) -> reading.ReadOptions:
        return reading.ReadOptions(
            **{f.name: getattr(self, f.name) for f in fields(reading.ReadOptions)}
        )

    def read(self, path: Path) -> "Scan":
        from rangectl.jobs.reading import read_any

        lengths_m: dict[str, Any] = {}
        for name in ("distance", "azimuth_radius", "elevation_radius", "aperture"):
            if (text := getattr(self, name)) is not None:
                lengths_m[f"{name}_m"] = LENGTH.parse(text)
                if lengths_m[f"{name}_m"] <= 0 and "radius" not in name:
                    raise InputError(f"--{name} is {text}.", "Give a length of more than zero.")
        scan = read_any(path, self.options)
        geometry = replace(scan.geometry, **lengths_m)
        arm_m = math.hypot(geometry.azimuth_radius_m or 0, geometry.elevation_radius_m or 0)
        if lengths_m and arm_m >= (geometry.distance_m or math.inf):
            raise InputError(
                "The antenna is as far from the axes as the source is.",
                "Check the units of --distance and the radii.",
            )
        return replace(scan, geometry=geometry)


@dataclass(frozen=True)
class Processing(Reading):
    """And of every command that goes on to gate and calibrate it."""

    gate: Annotated[str | None, _in(_STEPS, "auto, off or a span such as 5.2ns.", "G")] = None
    gate_shift: Annotated[str | None, _in(_STEPS, "Move a gate later, as in 0.5ns.", "T")] = None
    correct: Annotated[
        Literal["none", "parallax", "near-field", "spherical", "planar"],
        _in(_STEPS, "For a short range: parallax, near-field (one cut) or spherical.", "HOW"),
    ] = "none"
    component: Annotated[
        Literal["total", "co", "cross", "rhcp", "lhcp", "theta", "phi"] | None,
        _in(_STEPS, "total, co, cross, rhcp, lhcp, theta or phi.", "NAME"),
    ] = None
    calibration: Annotated[
        str | None, _in(_STEPS, "A standard-gain file, or off. By default the run's own.", "FILE")
    ] = None
    second_place: Annotated[
        list[Path] | None,
        _in(_STEPS, "A repeat with the pedestal moved, to average with. May be repeated.", "FILE"),
    ] = None
    probe_beamwidth: Annotated[
        float | None, _in(_NEAR, "The source's, at −3 dB: the mean of its planes.", "DEG")
    ] = None
    probe: Annotated[Path | None, _in(_NEAR, "Or the source's pattern.", "FILE")] = None
    probe_gain: Annotated[
        float | None, _in(_NEAR, "Gives gain, if the cables are calibrated out.", "DBI")
    ] = None
    step: Annotated[float | None, _in(_NEAR, "Sum the modes at this step.", "DEG")] = None

    def load(self, path: Path, wanted: Wanted | None = None) -> "Scan":
        return self.processed(self.read(path), wanted)

    def processed(self, scan: "Scan", wanted: Wanted | None = None) -> "Scan":
        from rangectl.analysis.processing import process
        from rangectl.files.calibration import read_calibration
        from rangectl.measure.standard_gain import with_calibration

        if self.calibration not in (None, "off"):
            scan = with_calibration(scan, read_calibration(Path(str(self.calibration))))
        if self.gate_shift is not None:
            scan = replace(scan, gate=replace(scan.gate, shift_s=TIME.parse(self.gate_shift)))
        return process(
            scan,
            self.gate,
            calibrate=self.calibration != "off",
            correct=self.correct,
            component=self.component,
            places=[self.read(path) for path in self.second_place or []],
            near_field=self._near_field(wanted or Wanted()),
        )

    def _near_field(self, wanted: Wanted) -> "NearField":
        from rangectl.analysis.near_field.transform import NearField
        from rangectl.analysis.processing import process
        from rangectl.files.registry import read_scan

        return NearField(
            probe_beamwidth_deg=self.probe_beamwidth,
            probe=process(read_scan(self.probe)) if self.probe else None,
            probe_gain_dbi=self.probe_gain,
            step_deg=self.step,
            freq_hz=wanted.freq_hz,
            trend=wanted.trend,
            fine=wanted.fine,
            cuts=tuple(cut for cut in wanted.cuts if cut and cut != "all"),
        )

    def reference(self, path: Path) -> "Scan | ArrayDesign":
        """What a measurement is compared with. The options describe the measurement alone."""
        from rangectl.jobs.reading import read_reference

        return read_reference(path, "off" if self.gate == "off" else None)


def _limit(text: str) -> Any:
    panel = "Uncertainty: 95% limits of what the data cannot show"
    return typer.Option(
        help=text, metavar="X", min=0, max=20, callback=finite, rich_help_panel=panel
    )


@dataclass(frozen=True)
class Budgeting(Processing):
    """And of those that give its uncertainty."""

    pointing_deg: Annotated[float | None, _limit("At each angle (0.1).")] = None
    alignment_deg: Annotated[float | None, _limit("Of home (0.25).")] = None
    drift_db: Annotated[float | None, _limit("Over a cut, unless it was measured (0.1).")] = None
    standard_db: Annotated[float | None, _limit("Of the standard's gain (0.3).")] = None
    mismatch_db: Annotated[float | None, _limit("Between the standard and the antenna (0.1).")] = (
        None
    )
    phase_deg: Annotated[float | None, _limit("From cut to cut of a near field (2).")] = None

    @property
    def tolerances(self) -> "Tolerances":
        from rangectl.analysis.uncertainty import Tolerances

        given = {f.name: getattr(self, f.name) for f in fields(Tolerances)}
        return Tolerances(**{name: limit for name, limit in given.items() if limit is not None})


def spread_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command's `how` argument to Typer as one option for each of its fields."""
    signature = inspect.signature(command)
    if "how" not in signature.parameters:
        return command
    group = signature.parameters["how"].annotation
    hints = get_type_hints(group, include_extras=True)
    added = [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=hints[f.name]
        )
        for f in fields(group)
    ]
    kept = [parameter for parameter in signature.parameters.values() if parameter.name != "how"]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(how=group(**{p.name: given.pop(p.name) for p in added}), **given)

    run.__signature__ = signature.replace(parameters=kept + added)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in kept + added}
    return run


def parse_frequency(text: str | None) -> float | None:
    return None if text is None else FREQUENCY.parse(text)


def expanded(paths: list[Path]) -> list[Path]:
    """With wildcards expanded, which a Windows shell leaves to the program."""
    found = []
    for path in paths:
        wild = not path.exists() and any(mark in path.name for mark in "*?")
        found += (wild and sorted(path.parent.glob(path.name))) or [path]
    return found


def with_reference(scan: "Scan", normalise: str, reference_db: float | None) -> tuple["Scan", str]:
    """A reference given on the command line replaces the run's, and asks for itself."""
    if reference_db is None:
        return scan, normalise
    return replace(scan, reference_db=reference_db), "reference"
