"""A run's header: all that it holds besides its sweeps and its log.

Each field is one row of the run's `meta` table, as JSON; a field that was never given has no row.
Rows that are not known here are passed over, so a field with a default can be added within a
format. Any other change needs the next `FORMAT`, and a way to read the last.
"""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from rangectl.core.gate import Gate
from rangectl.core.geometry import Geometry
from rangectl.core.receiver import Sweep
from rangectl.files.run_warnings import Occurrences

FORMAT = 2  # adds staggered combs and frequency lists, which 1 would misread; 1 is read as it is

Status = Literal["running", "complete", "halted", "failed"]


@dataclass(frozen=True)
class Finding:
    """The outcome of one range check."""

    check: str
    level: Literal["ok", "note", "warning", "error"]
    message: str


@dataclass(frozen=True, kw_only=True)
class Description:
    """The fields of a `Scan` that do not come from its sweeps."""

    unit: str = "dB"
    has_phase: bool = True
    inner_axis: str | None = None
    reference_db: float | None = None
    gated_by: str | None = None
    source_polarisation: str = "vertical"
    geometry: Geometry
    gate: Gate
    plotted_hz: tuple[float, ...]
    notes: dict[str, str]
    calibration: dict[str, Any] | None = None  # as in a calibration file, with its own format


@dataclass(frozen=True)
class Stagger:
    """The point at place p of its cut was swept on comb p mod `combs`."""

    combs: int
    cut_length: int


@dataclass(frozen=True)
class FullGrid:
    """The plain scan that a fast one stands for."""

    angles_deg: list[list[float]]  # (points, 2)
    sweep: Sweep
    verifying: list[int]  # the numbers of the points that test the interpolation


@dataclass(frozen=True)
class Reflected:
    """The fields of a `Reflection` that are not arrays."""

    port: int | None
    analyzer_corrected: bool | None
    standards_utc: str | None


class Progress(BaseModel):
    """The part of a header that changes as the run goes on."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    status: Status = "running"
    range_time_s: float = 0.0  # when it last ended
    boresight_delay_s: float | None = None
    left_at_deg: tuple[float, float] | None = None  # where the motors stopped, if that is known
    home_lost_utc: str | None = None
    instrument_warnings: dict[str, Occurrences] = {}  # by message

    @property
    def boresight_swept(self) -> bool:
        """With the gate off, the sweep leaves a delay of None: given, though empty."""
        return "boresight_delay_s" in self.model_fields_set

    def rows(self) -> dict[str, Any]:
        """The fields that were given, as JSON values."""
        # No warnings, since a driver may well report a whole number as a float.
        return self.model_dump(include=self.model_fields_set, warnings=False)


class Header(Progress):
    """Of any run, measured or imported."""

    planned_points: int
    scan: Description
    setup: Sweep | None = None
    planes: list[tuple[str, str, list[int], list[float]]] = []  # as the fields of `Cut`
    second_pass_from: int | None = None  # the first number of the other polarisation
    stagger: Stagger | None = None
    fill: FullGrid | None = None
    reflection: Reflected | None = None
    checks: list[Finding] = []


class MeasuredHeader(Header):
    """Of a run that rangectl measured, with all that it takes to resume."""

    setup: Sweep
    setup_found: Sweep | None = None  # the analyzer's own, which the run puts back
    numbers: list[int] | None = None  # of the points to take, if not all of the plan's
    rangectl_version: str
    simulated: bool
    plan: dict[str, Any]  # as in a plan file and a range file, with their own formats
    range: dict[str, Any]
    range_folder: str
    assumed: dict[str, Any] = {}  # by a dry run: the keys of [simulation] that the range lacks
    identities: dict[str, str]  # by role
    panels: dict[str, dict[str, str]] = {}  # by role, the settings as found
