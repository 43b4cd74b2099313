"""The interface of anything that measures a sweep."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import AnalyzerChanged, InputError, InstrumentError, LinkError
from rangectl.core.links import DeviceContext, DeviceSettings

_ABSURD = 1e6  # a ratio of +120 dB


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


class ReceiverSettings(DeviceSettings):
    """The [receiver] table of a range file. Each driver adds its own keys."""


class Receiver(ABC):
    """A network analyzer. Constructing one opens nothing, so plans can be checked offline."""

    Settings: ClassVar[type[ReceiverSettings]] = ReceiverSettings
    has_gate: ClassVar[bool] = False
    has_phase: ClassVar[bool] = True
    has_second_input: ClassVar[bool] = True  # false where S11 comes only from a built-in bridge
    keeps_setup: ClassVar[bool] = True  # False where each sweep carries its own settings

    def __init__(self, settings: Any, context: DeviceContext) -> None:
        self.settings = settings
        self.context = context
        self.setup: Sweep | None = None  # as `configure` last left it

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
    def send_setup(self, wanted: Sweep | None) -> None:
        """Get ready to take single sweeps, as `wanted` or as it stands."""

    @abstractmethod
    def acquire(self, setup: Sweep) -> None:
        """Take one fresh sweep and hold it. The antenna stays still until this returns."""

    @abstractmethod
    def read_trace(self, setup: Sweep) -> Complexes:
        """The sweep that is held. The antenna may be moving."""

    @abstractmethod
    def durations_s(self, sweep: Sweep) -> tuple[float, float]:
        """What `acquire` and `read_trace` should each take."""

    def recover(self) -> None:  # noqa: B027
        """Put the link in order after a time-out or a garbled reply."""

    def read_essentials(self) -> Sweep:
        """As `read_setup`, but it may leave out what is slow to read. Asked after every sweep."""
        return self.read_setup()

    def configure(self, wanted: Sweep | None) -> Sweep:
        """Set the instrument up, make sure that it obeyed, and return the set-up in force."""
        if wanted is not None and (problems := self.problems(wanted)):
            raise InputError(" ".join(problems))
        self.setup = None
        self.send_setup(wanted)
        actual = self.read_setup()
        if wanted is not None:
            if missed := wanted.differences(actual):
                raise InstrumentError(
                    f"The analyzer did not take the sweep: {'; '.join(missed)}.",
                    "Keep the sweep within what this instrument can do.",
                )
            actual = replace(
                actual, **{k: v for k, v in vars(wanted).items() if getattr(actual, k) is None}
            )
        self.setup = actual
        return actual

    def fetch(self) -> Complexes:
        """The sweep that is held, once sure that it is whole and was taken as set."""
        setup = self.setup or self.configure(None)
        try:
            trace = self.read_trace(setup)
        except LinkError:
            self.recover()
            # A preset garbles the reply too, and is the real cause.
            self.require_unchanged(self.read_essentials)
            raise
        self.require_unchanged(self.read_essentials)
        if len(trace) != setup.points or not (np.abs(trace) < _ABSURD).all() or not trace.any():
            raise LinkError(
                "The analyzer sent an empty or garbled trace.",
                "Check that it shows a trace, and check its cable.",
            )
        return trace

    def sweep(self) -> Complexes:
        """One fresh sweep: a complex ratio for each frequency. A mishap gets one more try."""
        self.context.check_halt()
        setup = self.setup or self.configure(None)
        try:
            self.acquire(setup)
            return self.fetch()
        except LinkError:
            self.context.check_halt()
            self.recover()
        self.acquire(setup)
        return self.fetch()

    def require_unchanged(self, read: Callable[[], Sweep]) -> None:
        """Raise if what `read` reports is no longer the set-up in force."""
        if self.setup and self.keeps_setup and (changes := self.setup.differences(read())):
            raise AnalyzerChanged(
                f"The analyzer's settings changed in mid-run: {'; '.join(changes)}.",
                "Set it as it was, or resume with --restore-analyzer.",
            )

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
