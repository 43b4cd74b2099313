"""What the sequencer tells its listeners."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rangectl.core.geometry import Angles
from rangectl.files.run_store import Point


@dataclass(frozen=True)
class Warned:
    message: str


@dataclass(frozen=True)
class RunStarted:
    path: Path
    done: int  # already stored, when resuming
    total: int
    remaining_s: float
    second_pass_from: int | None = None  # the first number of the other polarisation
    assumed: str = ""  # by a dry run, of the antenna and the site
    second_axis: str = "elevation"  # what a point's elevation is on this pedestal: it may be "roll"


@dataclass(frozen=True)
class BoresightFound:
    delay_s: float


@dataclass(frozen=True)
class PointMeasured:
    """Sent only once the point is safe in the run file."""

    point: Point
    done: int
    total: int
    remaining_s: float
    pedestal: Angles | None = None  # as it read, which may be whole turns from the point's angles


@dataclass(frozen=True)
class Paused:
    pass


@dataclass(frozen=True)
class Continued:
    pass


@dataclass(frozen=True)
class RunEnded:
    """Sent on every way out, and returned by a run that completes."""

    path: Path
    status: str  # "complete", "halted" or "failed"
    points: int  # in the file
    total: int
    measured: int  # since this start or resume
    range_time_s: float
    warnings: tuple[str, ...] = ()


Event = Warned | RunStarted | BoresightFound | PointMeasured | Paused | Continued | RunEnded
Listener = Callable[[Event], None]
