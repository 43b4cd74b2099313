"""The SCPI server of the LibreVNA program."""

import re
from collections.abc import Mapping
from typing import Any

from rangectl_sim.analyzer import Sweeper
from rangectl_sim.world import LineEmulator, World

_NUMBERS = {
    "VNA:FREQ:START": "start_hz",
    "VNA:FREQ:STOP": "stop_hz",
    "VNA:ACQ:POINTS": "points",
    "VNA:ACQ:IFBW": "bandwidth_hz",
    "VNA:ACQ:AVG": "averaging",
    "VNA:STIM:LVL": "power_dbm",
}


class LibreVnaEmulator(LineEmulator):
    baud = 10_000_000
    address_form = "{host}:{port}"

    def __init__(self, world: World, settings: Mapping[str, Any]) -> None:
        super().__init__(world, settings)
        self.sweeper, self._connected = Sweeper(world), False

    def preset(self) -> None:
        self.sweeper.preset()

    def obey(self, line: str) -> None:
        sweeper, (name, _, value) = self.sweeper, line.upper().partition(" ")
        answers = {
            "*IDN?": "LibreVNA,LibreVNA-GUI,0,simulated",
            "DEV:CONN?": "0" if self._connected else "Not connected",
            "VNA:ACQ:FIN?": "FALSE" if sweeper.busy else "TRUE",
            **{f"{key}?": f"{getattr(sweeper, field):.12g}" for key, field in _NUMBERS.items()},
        }
        if name in answers:
            self.say(f"{answers[name]}\n")
        elif name in _NUMBERS and re.fullmatch(r"-?\d+\.?\d*(E[-+]?\d\d?)?", value):
            sweeper.enter(_NUMBERS[name], float(value))
        elif name == "DEV:CONN":
            self._connected = True
        elif (name, value) == ("VNA:ACQ:SINGLE", "TRUE"):
            sweeper.begin(
                sweeper.averaging * (0.02 + sweeper.points * (1e-4 + 2 / sweeper.bandwidth_hz))
            )
        elif name == "VNA:TRAC:DATA?":
            sweeper.parameter = value
            points = zip(sweeper.freq_hz, sweeper.trace(), strict=True)
            self.say(",".join(f"[{f:.0f},{v.real:.9g},{v.imag:.9g}]" for f, v in points) + "\n")
        elif name.endswith("?"):
            self.say("ERROR\n")
