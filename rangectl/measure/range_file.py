"""The range file: the site, and how its instruments are reached."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from rangectl.analysis.site import ground_bounce_m
from rangectl.core import plugins
from rangectl.core.errors import InputError
from rangectl.core.positioner import PositionerSettings
from rangectl.core.receiver import ReceiverSettings
from rangectl.core.schema import Format, KeyProblem, Length, Positive, Table
from rangectl.files.toml import read_toml

_DEFAULT_SITE = {
    "distance": "20 m",
    "source_height": "4.1 m",
    "antenna_height": "4.1 m",
    "source_aperture": "0.15 m",
}
_ROLES = {
    "receiver": (plugins.RECEIVERS, "hp8510"),
    "positioner": (plugins.POSITIONERS, "compumotor"),
}


class Wiring(Table):
    """The [match] table. Only the range's owner knows which antenna a reflection is of."""

    port: int = Field(ge=1, le=4)  # the analyzer's, that the antenna under test is on
    # "analyzer": its own; "prompt": an open, a short and a load; or a run that holds those.
    calibration: str = "analyzer"

    @model_validator(mode="after")
    def _known_calibration(self) -> Self:
        if self.calibration not in ("analyzer", "prompt") and not self.earlier_run:
            raise ValueError('calibration must be "analyzer", "prompt" or the name of a .run file.')
        return self

    @property
    def parameter(self) -> str:
        return f"S{self.port}{self.port}"

    @property
    def earlier_run(self) -> bool:
        return self.calibration.lower().endswith(".run")


class Site(Table):
    format: Format = 1
    name: str = ""
    distance_m: Length | None = Field(default=None, alias="distance")
    source_height_m: Length | None = Field(default=None, alias="source_height")
    antenna_height_m: Length | None = Field(default=None, alias="antenna_height")
    source_aperture_m: Length | None = Field(default=None, alias="source_aperture")
    first_echo_m: Length | None = Field(default=None, alias="first_echo")  # its extra path
    served_speed: Positive | None = None  # set by `sim serve`: marks the range as simulated
    match: Wiring | None = None
    receiver: dict[str, Any] = Field(default_factory=dict)
    positioner: dict[str, Any] = Field(default_factory=dict)
    simulation: dict[str, Any] | None = None

    @property
    def earliest_echo_m(self) -> float | None:
        """The least extra path of any echo that the file tells of."""
        known_m = [] if self.first_echo_m is None else [self.first_echo_m]
        # With one height given, the range is taken to be level.
        heights_m = [h for h in (self.source_height_m, self.antenna_height_m) if h is not None]
        if self.distance_m and heights_m:
            known_m.append(ground_bounce_m(self.distance_m, heights_m[0], heights_m[-1]))
        return min(known_m, default=None)


@dataclass(frozen=True)
class Range:
    """A validated range file."""

    site: Site
    receiver: ReceiverSettings
    positioner: PositionerSettings
    source: str
    folder: Path  # where the files that it names are looked for

    @classmethod
    def parse(cls, table: Mapping[str, Any], source: str = "", folder: Path = Path()) -> "Range":
        if "simulation" in table:
            indoors = isinstance(table["simulation"], dict) and "room" in table["simulation"]
            table = {"distance": "2 m" if indoors else _DEFAULT_SITE["distance"], **table}
        site = Site.parse(table, source)
        settings = []
        for role, (group, usual) in _ROLES.items():
            keys = {"driver": usual, **getattr(site, role)}
            try:
                driver = plugins.load(group, str(keys["driver"]))
            except InputError as error:
                raise KeyProblem(source, {f"{role}.driver": str(error)}) from None
            settings.append(driver.Settings.parse(keys, source, role))
        return cls(site, settings[0], settings[1], source, folder.resolve())

    @property
    def in_process(self) -> bool:
        """Whether the instruments are emulators inside this program."""
        return self.site.simulation is not None

    @property
    def simulated(self) -> bool:
        return self.in_process or self.site.served_speed is not None

    def to_dict(self) -> dict[str, Any]:
        """The file with every default filled in."""
        instruments = {"receiver": self.receiver.to_dict(), "positioner": self.positioner.to_dict()}
        return self.site.to_dict() | instruments

    def as_dry_run(self) -> "Range":
        """The same site and instruments, emulated."""
        if self.in_process:
            return self
        table = self.site.changed({"served_speed": None, "simulation": {}}).to_dict()
        return Range.parse(table, self.source, self.folder)


def load_range(path: str | Path | None = None) -> Range:
    """Read a range file. With no path, the built-in simulated range."""
    if path is None:
        return Range.parse({**_DEFAULT_SITE, "simulation": {}}, "the simulated range")
    return Range.parse(read_toml(Path(path)), str(path), Path(path).parent)
