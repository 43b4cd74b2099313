"""A Prologix GPIB adapter, in front of emulated instruments."""

import re
from collections.abc import Mapping

from rangectl_sim.world import BusEmulator, StreamEmulator

_LINE = re.compile(rb"((?:\x1b.|[^\r\n\x1b])*)[\r\n]", re.DOTALL)


class PrologixEmulator(StreamEmulator):
    def __init__(self, instruments: Mapping[int, BusEmulator]) -> None:
        super().__init__(next(iter(instruments.values())).world, {})
        self.role = "adapter"
        self._instruments, self._address = instruments, 0
        self._unfinished = b""
        self._timeout_s = 0.5
        self._reading_until_s: float | None = None

    def receive(self, data: bytes) -> None:
        self._unfinished += data
        while match := _LINE.match(self._unfinished):
            self._unfinished, self._reading_until_s = self._unfinished[match.end() :], None
            instrument = self._instruments.get(self._address)
            if match[1].startswith(b"++"):
                self._obey(match[1][2:].decode("ascii", "replace").split(), instrument)
            elif match[1] and instrument is not None:
                # A plus sign that is not escaped is dropped, as the real one does.
                instrument.write(
                    re.sub(rb"\x1b(.)|\+", lambda m: m[1] or b"", match[1], flags=re.DOTALL)
                )

    def advance(self) -> None:
        instrument = self._instruments.get(self._address)
        if self._reading_until_s is not None and instrument is not None:
            if reply := instrument.take():
                self.say(reply)
            if reply or self.world.clock.now() > self._reading_until_s:
                self._reading_until_s = None  # a reply that is late is given up without a word

    def _obey(self, words: list[str], instrument: BusEmulator | None) -> None:
        name, number = "".join(words[:1]), int(words[1]) if "".join(words[1:2]).isdecimal() else 0
        if name == "addr":
            self._address = number
        elif name == "read_tmo_ms":
            self._timeout_s = min(number, 3000) / 1000
        elif name == "read":
            self._reading_until_s = self.world.clock.now() + self._timeout_s
            self.advance()
        elif name == "spoll" and instrument is not None:
            self.say(f"{instrument.poll()}\r\n")
        elif name == "clr" and instrument is not None:
            instrument.clear()
