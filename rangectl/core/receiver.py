"""The interface of anything that measures a sweep."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import InputError
from rangectl.core.links import DeviceContext
from rangectl.core.schema import Table


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A receiver's set-up. None asks for no change, or reports that it cannot be read."""

    start_hz: float
    stop_hz: float
    points: int
    parameter: str | None = None  # "S21" or "S11"
    mode: str | None = None  # "step" or "ramp"
    power_dbm: float | None = None
    averaging: int | None = None
    corrected: bool | None = None  # whether the instrument's own calibration is on

    @property
    def freq_hz(self) -> Floats:
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    def differences(self, now: "Sweep", ignore: tuple[str, ...] = ()) -> list[str]:
        """The settings, known in both, in which `now` differs from this one."""
        found = []
        for name in (f.name for f in fields(self) if f.name not in ignore):
            before, after = getattr(self, name), getattr(now, name)
            if before is None or after is None:
                continue
            if name.endswith(("_hz", "_dbm")):
                if not np.isclose(before, after, rtol=1e-6, atol=0.05):
                    found.append(f"{name} is {after:.7g}, not {before:.7g}")
            elif before != after:
                found.append(f"{name} is {after}, not {before}")
        return found


class ReceiverSettings(Table):
    """The [receiver] table of a range file. Each driver adds its own keys."""

    driver: str


class Receiver(ABC):
    """A network analyzer. Constructing one opens nothing, so plans can be checked offline."""

    Settings: ClassVar[type[ReceiverSettings]] = ReceiverSettings
    has_gate: ClassVar[bool] = False

    def __init__(self, settings: Any, context: DeviceContext) -> None:
        self.settings = settings
        self.context = context

    @abstractmethod
    def connect(self) -> str:
        """Open the link and return the instrument's identity. Change no setting."""

    @abstractmethod
    def close(self) -> None:
        """Close the link. Safe to call twice."""

    @abstractmethod
    def read_setup(self) -> Sweep:
        """The set-up as the instrument now has it."""

    @abstractmethod
    def configure(self, wanted: Sweep | None) -> Sweep:
        """Get ready to sweep, as `wanted` or as it stands, and return the set-up in force."""

    @abstractmethod
    def sweep(self) -> Complexes:
        """Take one fresh sweep: a complex ratio for each frequency."""

    @abstractmethod
    def sweep_duration_s(self, sweep: Sweep) -> float:
        """What one `sweep()` should take, transfer included."""

    def problems(self, sweep: Sweep) -> list[str]:
        """Why the instrument could not take `sweep`, each with its cure."""
        return []

    def release(self) -> None:  # noqa: B027
        """Hand the instrument back to its front panel after a run, however that ended."""

    def narrowest_gate_s(self, sweep: Sweep) -> float:
        """The least span at which the instrument's gate does not distort."""
        return 0.0

    def set_gate(self, centre_s: float, span_s: float) -> None:
        """Switch on the instrument's own time gate, for the sweeps that follow."""
        raise InputError(
            f"The {self.settings.driver} receiver has no gate of its own.",
            'Set gate.mode = "software".',
        )

    def clear_gate(self) -> None:  # noqa: B027
        """Switch off the instrument's own time gate, if it has one."""

    def save_state(self) -> bytes:
        """The whole front-panel state, in the instrument's own form; empty if it has none."""
        return b""

    def restore_state(self, state: bytes) -> None:
        """Send back what `save_state` returned."""
        raise InputError(
            f"The {self.settings.driver} receiver cannot restore a saved state.",
            "Set it up by hand or from a plan.",
        )
