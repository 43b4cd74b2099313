"""HP 8753 and 8720 families over GPIB. It has not met hardware.

Their own gate acts after the data array, so OUTPDATA is never gated, and only the software gate
is offered.
"""

from dataclasses import replace

from pydantic import Field

from rangectl.core.arrays import Complexes
from rangectl.core.errors import InstrumentError
from rangectl.core.receiver import Sweep
from rangectl.core.schema import Frequency
from rangectl_drivers.gpib import GpibSettings
from rangectl_drivers.hp_analyzer import HpAnalyzer, transfer_s
from rangectl_drivers.waiting import await_sweep

POINT_COUNTS = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
_SERVICE, _ERROR_QUEUED = 64, 8


class Hp8753Settings(GpibSettings):
    if_bandwidth_hz: Frequency | None = Field(default=None, alias="if_bandwidth")


class Hp8753(HpAnalyzer):
    Settings = Hp8753Settings
    settings: Hp8753Settings
    MODELS = ("8753", "8752", "8719", "8720", "8722")
    _bandwidth_hz = 3000.0

    def problems(self, sweep: Sweep) -> list[str]:
        counts = ", ".join(map(str, POINT_COUNTS))
        found = [f"It cannot sweep {sweep.points} points. Set sweep.points to one of {counts}."]
        return found * (sweep.points not in POINT_COUNTS) + [
            "Set sweep.averaging to 999 or less."
        ] * ((sweep.averaging or 1) > 999)

    def durations_s(self, sweep: Sweep) -> tuple[float, float]:
        each_s = 0.05 + 1.2 * sweep.points / (self.settings.if_bandwidth_hz or self._bandwidth_hz)
        return (sweep.averaging or 1) * each_s, transfer_s(8 * sweep.points) + 0.05

    def read_essentials(self) -> Sweep:
        parameter = next(
            (p for p in ("S21", "S11", "S12", "S22") if self._query_number(f"{p}?;")), None
        )
        return replace(super().read_essentials(), parameter=parameter)

    def read_setup(self) -> Sweep:
        averaging = round(self._query_number("AVERFACT?;")) if self._query_number("AVERO?;") else 1
        return replace(
            self.read_essentials(),
            averaging=averaging,
            corrected=bool(self._query_number("CORR?;")),
        )

    def send_setup(self, wanted: Sweep | None) -> None:
        commands = ["CLES;"]
        if wanted is not None:
            averaging = (
                "AVEROFF" if wanted.averaging == 1 else f"AVERON;AVERFACT {wanted.averaging}"
            )
            commands += self._changes(wanted, averaging=averaging)
            commands += (
                [f"IFBW {self.settings.if_bandwidth_hz:.0f};"]
                if self.settings.if_bandwidth_hz
                else []
            )
        self._write("".join(commands))
        self._bandwidth_hz = self._query_number("IFBW?;")
        if self._refused():
            raise InstrumentError(
                f"The analyzer rejected the set-up ({self._message()}).", "Check the sweep."
            )
        if not self._query_number("LINFREQ?;"):
            raise InstrumentError(
                "The analyzer is not in a linear frequency sweep.", "Select one on it."
            )

    def acquire(self, setup: Sweep) -> None:
        self._held, groups = True, setup.averaging or 1
        self._write("CLES;SRE 4;ESNB 1;" + ("SING;" if groups == 1 else f"AVERREST;NUMG {groups};"))
        expected_s, timeout_s = self.durations_s(setup)[0], self.settings.timeout_s
        await_sweep(
            self.context,
            lambda: bool(self._bus.poll() & _SERVICE),
            expected_s,
            timeout_s,
            "raise receiver.timeout",
        )

    def read_trace(self, setup: Sweep) -> Complexes:
        return self._read_form2()

    def _refused(self) -> bool:
        return bool(self._bus.poll() & _ERROR_QUEUED)

    def _number(self, mnemonic: str) -> float:
        return self._query_number(f"{mnemonic}?;")
