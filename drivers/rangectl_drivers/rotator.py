"""What amateur rotators share: they sense their angle, and say nothing of whether they move."""

from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from rangectl.core.errors import InputError
from rangectl.core.geometry import Angles
from rangectl.core.links import DeviceContext
from rangectl.core.positioner import Positioner, PositionerSettings
from rangectl.core.schema import Interval, Positive, Span
from rangectl_drivers.line import Line


class RotatorSettings(PositionerSettings):
    port: str
    elevation_limits_deg: Interval = Field(default=[0.0, 90.0], alias="elevation_limits")
    home_deg: list[float] | None = Field(default=None, alias="home", min_length=2, max_length=2)
    speed_deg_per_s: Positive = 6.0
    tolerance_deg: Positive = 0.5
    timeout_s: Span = Field(default=2.0, alias="timeout")


class Rotator(Positioner):
    settings: RotatorSettings
    counts_from_home = False
    ENDING: ClassVar[bytes]
    RESOLUTION_DEG: ClassVar[float]

    def __init__(self, settings: RotatorSettings, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._line = Line(context, f"rotator on {settings.port}", self.ENDING)
        self._target: Angles | None = None
        self._seen: tuple[Angles, float] | None = None  # a reading, and since when
        self.tolerance_deg = settings.tolerance_deg
        self.watched_still_s = self._still_s - self.RESOLUTION_DEG / settings.speed_deg_per_s / 2
        self.home = Angles(*(settings.home_deg or self.usual_home()))

    def usual_home(self) -> tuple[float, float]:
        """What the rotator reads when it faces the source, if the range file does not say."""
        return 0.0, 0.0

    @abstractmethod
    def read(self) -> Angles:
        """The rotator's own angles."""

    @abstractmethod
    def command(self, own: Angles) -> str:
        """What sends it to its own angles."""

    def close(self) -> None:
        self._line.close()

    def position(self) -> Angles:
        own = self.read()
        elevation_deg = round(own[1] - self.home[1], 6) if self.settings.has_elevation else 0.0
        return Angles(round(own[0] - self.home[0], 6), elevation_deg)

    def position_in_motion(self) -> Angles:
        return self.position()

    def travel_time_s(self, start: Angles, target: Angles) -> float:
        return (
            max(abs(a - b) for a, b in zip(start, target, strict=True))
            / self.settings.speed_deg_per_s
        )

    def move_duration_s(self, start: Angles, target: Angles) -> float:
        return (
            super().move_duration_s(start, target)
            + max(self._still_s - self.settings.settle_s, 0.0)
            + 0.1
        )

    def send_move(self, target: Angles, speed_deg_per_s: float | None = None) -> None:
        self._target, self._seen = target, None
        self._line.send(self.command(Angles(target[0] + self.home[0], target[1] + self.home[1])))

    def is_moving(self) -> bool:
        """It has arrived once it reads near its target, and has read the same for a while."""
        here, now_s = self.position(), self.context.clock.now()
        if (
            self._seen is None
            or max(abs(a - b) for a, b in zip(here, self._seen[0], strict=True))
            > self.tolerance_deg / 5
        ):
            self._seen = here, now_s
        target = self._target
        return now_s - self._seen[1] < self._still_s or not (
            target is None or self.agrees(here, target)
        )

    def send_stop(self) -> None:
        self._target = None
        self._line.send("S")

    def send_zero(self) -> None:
        own = self.read()
        raise InputError(
            "A rotator senses its angle, and cannot be zeroed.",
            f"Put home = [{own[0]:g}, {own[1]:g}] under [positioner] in the range file.",
        )

    @property
    def _still_s(self) -> float:
        return max(1.5 * self.RESOLUTION_DEG / self.settings.speed_deg_per_s, 0.15)
