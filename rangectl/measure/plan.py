"""The plan: what to measure."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from rangectl.analysis.near_field.sampling import FEWEST_RINGS
from rangectl.core.arrays import Floats
from rangectl.core.gate import Gate
from rangectl.core.receiver import Sweep
from rangectl.core.rehearsal import Subject
from rangectl.core.schema import Decibels, Delay, Format, Frequency, Length, Offset, Span, Table
from rangectl.files.toml import read_toml

MOST_POINTS = 2_000_000


def _auto(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() == "auto" else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | dict | Table) else [value]


Frequencies = Annotated[list[Frequency], BeforeValidator(_listed)]
Parameter = Literal[
    "S21", "S11", "S12", "S22",
    "USER1", "USER2", "USER3", "USER4",  # as an 8510's owner has defined them
    "PARA1", "PARA2", "PARA3", "PARA4",  # and an 8530A's
]  # fmt: skip


class SweepPlan(Table):
    as_it_stands: bool = False  # use the analyzer as the operator has set it
    start_hz: Frequency = Field(default=2.5e9, alias="start")
    stop_hz: Frequency = Field(default=4.5e9, alias="stop")
    points: int = Field(default=201, ge=1, le=100_001)
    # One frequency, or a list of them, in place of start, stop and points.
    listed_hz: Frequencies = Field(default=[], alias="frequencies", max_length=100_001)
    parameter: Parameter = "S21"
    mode: Literal["step", "ramp"] = "step"
    time_s: Annotated[Span | None, BeforeValidator(_auto)] = Field(default=None, alias="time")
    power_dbm: Decibels | None = None  # None leaves the source as it is
    averaging: int = Field(default=1, ge=1)
    # Neighbouring angles take turns among this many combs, each a part of a step above the last.
    stagger: int = Field(default=1, ge=1, le=8)

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.stop_hz < self.start_hz or (self.stop_hz == self.start_hz) != (self.points == 1):
            raise ValueError("stop must be above start, unless they are equal and points is 1.")
        if len(set(self.listed_hz)) < len(self.listed_hz):
            raise ValueError("a frequency is listed twice. List each once.")
        return self

    @property
    def wanted(self) -> Sweep | None:
        if self.as_it_stands:
            return None
        settings = {k: getattr(self, k) for k in ("parameter", "power_dbm", "averaging", "time_s")}
        if self.listed_hz or self.points == 1:
            return Sweep.listing(self.listed_hz or [self.start_hz], **settings)
        return Sweep.spanning(self.start_hz, self.stop_hz, self.points, mode=self.mode, **settings)


class AngleRange(Table):
    start: float
    stop: float
    step: float = 2.0

    @model_validator(mode="after")
    def _reaches_its_end(self) -> Self:
        if self.step == 0 or (self.step < 0 and self.stop > self.start):
            raise ValueError("that step never gets from start to stop. Make it more than zero.")
        if abs(self.stop - self.start) > MOST_POINTS * abs(self.step):
            raise ValueError(f"that is more than {MOST_POINTS:,} angles. Take a larger step.")
        return self

    @property
    def angles_deg(self) -> Floats:
        travel_deg = self.stop - self.start
        steps = np.arange(math.floor(abs(travel_deg / self.step) + 1e-9) + 1)
        angles_deg = self.start + steps * math.copysign(self.step, travel_deg)
        return np.asarray(np.round(angles_deg, 9) + 0.0)


AxisPlan = Annotated[
    Annotated[AngleRange, Tag("<range>")]
    | Annotated[list[float], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<range>"),
    BeforeValidator(_listed),
]


def axis_angles_deg(axis: AngleRange | list[float]) -> Floats:
    return axis.angles_deg if isinstance(axis, AngleRange) else np.array(axis, dtype=float)


class ScanPlan(Table):
    azimuth: AxisPlan = AngleRange(start=-180, stop=178, step=2)
    elevation: AxisPlan = [0.0]
    roll: AxisPlan | None = None  # in place of elevation, on a roll-over-azimuth pedestal
    inner: Literal["azimuth", "elevation", "roll"] | None = None
    near_field: bool = False  # for the spherical transform: rings near a pole take fewer points
    plotted_hz: Frequencies = Field(default=[], alias="frequencies")
    fast: bool = False
    motion: Literal["stepped", "continuous"] = "stepped"
    drift_every_s: Span | None = Field(default=None, alias="drift_every")

    @model_validator(mode="after")
    def _within_reason(self) -> Self:
        if self.roll is not None and self.elevation != [0]:
            raise ValueError("a pedestal has an elevation or a roll, and not both. Remove one.")
        axes = self.axes_deg
        if len(axes[0]) * len(axes[1]) > MOST_POINTS:
            raise ValueError(f"that is more than {MOST_POINTS:,} points. Take larger steps.")
        if any(len(np.unique(angles)) < len(angles) for angles in axes):
            raise ValueError("an angle is listed twice. List each once.")
        return self

    @property
    def second(self) -> AngleRange | list[float]:
        """The elevation, or the roll."""
        return self.elevation if self.roll is None else self.roll

    @property
    def axes_deg(self) -> tuple[Floats, Floats]:
        return axis_angles_deg(self.azimuth), axis_angles_deg(self.second)

    @property
    def inner_axis(self) -> str:
        """The axis given as a range; of two lists, the longer; of two ranges, the upper axis.

        As with the drivers, a roll goes by the name of elevation.
        """
        if self.inner is not None:
            return "azimuth" if self.inner == "azimuth" else "elevation"
        azimuths, seconds = map(len, self.axes_deg)
        ranged = isinstance(self.second, AngleRange) and seconds > 1
        if isinstance(self.azimuth, AngleRange) and azimuths > 1 and not (ranged and self.roll):
            return "azimuth"
        return "elevation" if ranged or seconds > azimuths else "azimuth"

    @property
    def inner_deg(self) -> Floats:
        return self.axes_deg[self.inner_axis == "elevation"]

    @property
    def cut_length(self) -> int:
        return len(self.inner_deg)

    @property
    def points(self) -> int:
        return math.prod(map(len, self.axes_deg))

    def angles_deg(self) -> Floats:
        """(points, 2): azimuth, and elevation or roll, cut by cut."""
        grids = np.meshgrid(
            *self.axes_deg,
            indexing="xy" if self.inner_axis == "azimuth" else "ij",
        )
        return np.stack([grid.ravel() for grid in grids], axis=1)


class AntennaPlan(Table):
    name: str = ""
    aperture_m: Length | None = Field(default=None, alias="aperture")
    azimuth_radius_m: Offset | None = Field(default=None, alias="azimuth_radius")
    elevation_radius_m: Offset | None = Field(default=None, alias="elevation_radius")


class GatePlan(Table):
    mode: Literal["software", "instrument", "off"] = "software"
    span_s: Annotated[Span | None, BeforeValidator(_auto)] = Field(default=None, alias="span")
    delay_s: Annotated[Delay | None, BeforeValidator(_auto)] = Field(default=None, alias="delay")
    follow: bool = True

    @property
    def gate(self) -> Gate:
        return Gate(
            on=self.mode != "off", span_s=self.span_s, delay_s=self.delay_s, follow=self.follow
        )


class PolarisationPlan(Table):
    source: Literal["vertical", "horizontal"] = "vertical"
    # The other one: by asking the operator to turn the source, or from a second analyzer input.
    second: Literal["none", "prompt", "channel"] = "none"
    parameter: Parameter = "S11"  # which reads that input


class PlotPlan(Table):
    reference_db: Decibels | None = None


class CalibrationPlan(Table):
    file: str | None = None
    on: bool = True


class Plan(Table):
    format: Format = 1
    notes: str = ""
    sweep: SweepPlan = SweepPlan()
    scan: ScanPlan = ScanPlan()
    antenna: AntennaPlan = AntennaPlan()
    gate: GatePlan = GatePlan()
    plot: PlotPlan = PlotPlan()
    calibration: CalibrationPlan = CalibrationPlan()
    polarisation: PolarisationPlan = PolarisationPlan()

    @property
    def passes(self) -> int:
        return 1 if self.polarisation.second == "none" else 2

    @property
    def needs_boresight(self) -> bool:
        return self.gate.mode != "off" or self.scan.drift_every_s is not None

    def subject(self, sweep: Sweep) -> Subject:
        """The antenna, for a dry run. A sweep for gating is wider than the antenna's own band."""
        own_hz = self.scan.plotted_hz or [sweep.start_hz, sweep.stop_hz]
        return Subject(
            aperture_m=self.antenna.aperture_m,
            azimuth_radius_m=self.antenna.azimuth_radius_m,
            elevation_radius_m=self.antenna.elevation_radius_m,
            band_hz=(min(own_hz), max(own_hz)),
            polarisation=self.polarisation.source if self.passes == 1 else "vertical",
            is_sphere=min(map(len, self.scan.axes_deg)) >= FEWEST_RINGS,
        )


def load_plan(path: str | Path) -> Plan:
    """Read a plan. A calibration file is looked for beside it."""
    path = Path(path)
    plan = Plan.parse(read_toml(path), str(path))
    if plan.calibration.file:
        return plan.changed({"calibration.file": str(path.parent / plan.calibration.file)})
    return plan
