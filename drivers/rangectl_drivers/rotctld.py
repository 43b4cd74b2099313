"""Any rotator that Hamlib drives, through its rotctld daemon."""

import re

from rangectl.core.errors import InstrumentError, LinkError
from rangectl.core.geometry import Angles
from rangectl_drivers.rotator import Rotator, RotatorSettings

_CODES = {
    1: "an angle is outside its range",
    4: "not implemented",
    5: "time-out",
    6: "I/O error",
    8: "protocol error",
    9: "rejected",
}


class RotctldSettings(RotatorSettings):
    port: str = "localhost:4533"


class Rotctld(Rotator):
    Settings = RotctldSettings
    ENDING, RESOLUTION_DEG = b"\n", 0.1

    def connect(self) -> str:
        self._line.open(self.settings.port)
        self._line.drain()
        self.read()
        self._line.send("_")
        name = next(self._line.lines("_", self.settings.timeout_s))
        return f"rotctld: {'a rotator with no name' if name.startswith('RPRT') else name}"

    def read(self) -> Angles:
        """The reports of earlier commands come first, and any failure among them is raised."""
        self._line.send("p")
        numbers = []
        for text in self._line.lines("p", self.settings.timeout_s):
            if (report := re.fullmatch(r"RPRT -(\d+)", text)) is not None:
                code = int(report[1])
                raise (LinkError if code in (5, 6, 8) else InstrumentError)(
                    f"rotctld reports error {code}: {_CODES.get(code, 'see its log')}.",
                    "Keep the soft limits inside the rotator's own, and check its link to rotctld.",
                )
            if re.fullmatch(r"-?\d+(\.\d*)?", text):
                numbers.append(float(text))
            elif not text.startswith("RPRT"):  # or the two angles could get out of step
                raise LinkError(
                    f"rotctld sent {text[:40]!r} for a position.", "Check its link to the rotator."
                )
            if len(numbers) == 2:
                break
        return Angles(*numbers)

    def command(self, own: Angles) -> str:
        return f"P {own.azimuth_deg:.2f} {own.elevation_deg:.2f}"
