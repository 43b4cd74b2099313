"""What the driver of a positioner supplies. `Positioner` builds every move from these."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

from pydantic import Field, model_validator

from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.geometry import AXES, HOME, ROLL_OVER_AZIMUTH, Angles
from rangectl.core.links import DeviceSettings
from rangectl.core.schema import Duration, Interval, NotNegative


class PositionerSettings(DeviceSettings):
    """The [positioner] table of a range file. Each driver adds its own keys."""

    # With roll over azimuth, the axis that a driver knows as elevation is the roll.
    geometry: Literal["azimuth-over-elevation", "roll-over-azimuth"] | None = None
    azimuth_limits_deg: Interval = Field(default=[-180.0, 180.0], alias="azimuth_limits")
    elevation_limits_deg: Interval = Field(default=[-45.0, 90.0], alias="elevation_limits")
    settle_s: Duration = Field(default=0.5, alias="settle")
    backlash_deg: NotNegative = Field(default=0.0, le=10)

    @model_validator(mode="before")
    @classmethod
    def _roll_is_the_second_axis(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        named = [key for key in ("roll_limits", "elevation_limits") if key in keys]
        if keys.get("geometry") != ROLL_OVER_AZIMUTH:
            if "roll_limits" in named:
                raise ValueError(f'roll_limits needs geometry = "{ROLL_OVER_AZIMUTH}". Add it.')
            return keys
        if len(named) != 1:
            raise ValueError(
                "give roll_limits, as far as the cable allows, and no elevation_limits."
            )
        return {"elevation_limits" if key == named[0] else key: v for key, v in keys.items()}

    @property
    def rolls(self) -> bool:
        return self.geometry == ROLL_OVER_AZIMUTH

    @property
    def axis_names(self) -> tuple[str, str]:
        """For people. In code, the second is always the elevation."""
        return ("azimuth", "roll") if self.rolls else AXES

    def show(self, angles: Angles) -> str:
        return str(angles).replace("elevation", self.axis_names[1])

    @property
    def limits_deg(self) -> tuple[list[float], list[float]]:
        return self.azimuth_limits_deg, self.elevation_limits_deg

    @property
    def has_elevation(self) -> bool:
        """Elevation limits of [0, 0] mean a plain turntable."""
        return self.elevation_limits_deg != [0, 0]


class Controller(ABC):
    settings: Any
    tolerance_deg = 0.01  # how far the read-back may be from the target
    counts_from_home: ClassVar[bool] = True  # False where it senses its angle, and cannot lose it
    speed_is_settable: ClassVar[bool] = False
    moves_one_axis: ClassVar[bool] = False  # at a time
    verifies_target = False  # whether `prepare_move` makes sure that the target arrived intact
    start_delay_s = 0.0  # how long after `send_move` it may still say that it is at rest
    watched_still_s = 0.0  # how long it has been at rest by the time `is_moving` says so
    off_course_cure = "Check the drive's power, and the line to the controller for noise."
    own_limits_cure = "Keep the soft limits inside its own, or set home elsewhere."

    @abstractmethod
    def connect(self) -> str:
        """Open the link and return the controller's identity. Move nothing, zero nothing."""

    @abstractmethod
    def close(self) -> None:
        """Close the link. Safe to call twice."""

    @abstractmethod
    def position(self) -> Angles:
        """Where the controller says that the pedestal is."""

    @abstractmethod
    def travel_time_s(self, start: Angles, target: Angles) -> float:
        """What one straight move should take."""

    def prepare_move(self, target: Angles, speed_deg_per_s: float | None = None) -> None:  # noqa: B027
        """Do what needs a reply before `send_move`, such as loading the target and checking it."""

    @abstractmethod
    def send_move(self, target: Angles, speed_deg_per_s: float | None = None) -> None:
        """Start an absolute move, and return without waiting for any reply.

        A speed, slower than the usual, is given only if `speed_is_settable`.
        """

    @abstractmethod
    def is_moving(self) -> bool:
        """Whether any axis still moves."""

    @abstractmethod
    def send_stop(self) -> None:
        """Stop every axis without waiting for any reply. Called from any thread."""

    def send_zero(self) -> None:
        """Make the present position read zero."""
        raise InputError(
            f"The {self.settings.driver} positioner cannot be zeroed.",
            "Set its home in the range file.",
        )

    @property
    def reports_in_motion(self) -> bool:
        return type(self).position_in_motion is not Controller.position_in_motion

    def position_in_motion(self) -> Angles | None:
        """Where it is during a move, or None if it cannot say."""
        return None

    def problems(self, angles_deg: Floats) -> list[str]:
        """Why it could not go to all of `angles_deg` (points, 2), apart from the soft limits."""
        return []

    def send_home_search(self) -> float:
        """Start the search for the home switches, and return the longest it may take."""
        raise InputError(
            f"The {self.settings.driver} positioner cannot search for home.",
            "Jog it to its home marks and set home there.",
        )

    def search_start(self, here: Angles) -> Angles:
        """Where a search should begin to meet the home switches soon, if home is about right."""
        return here

    def end_home_search(self) -> None:
        """Raise unless the controller says that it found home."""
        self.check_faults()

    def check_faults(self) -> None:  # noqa: B027
        """Raise if the last move was ended by a limit switch or a fault. Called after each."""

    def count_was_kept(self) -> bool | None:
        """Whether it has counted on with no restart. None if it cannot tell."""
        return None

    @property
    def reading_after_restart(self) -> Angles:
        return HOME

    @property
    def own_limits_deg(self) -> list[tuple[float, float]]:
        """Where the controller itself can go, from home, as far as is known."""
        return [(-math.inf, math.inf)] * 2

    def longest_leg_deg(self, axis: int, from_deg: float) -> float:
        """How far one command may send that axis."""
        return math.inf

    def restore_settings(self) -> None:  # noqa: B027
        """Put back whatever `connect` changed on the controller."""

    def cautions(self) -> list[str]:
        """What the owner of real hardware should know of these settings."""
        return []
