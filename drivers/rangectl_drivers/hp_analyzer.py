"""The command language that the HP 8510 and the 8753 and 8720 families share."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from rangectl.core.arrays import Complexes
from rangectl.core.errors import InputError, InstrumentError, LinkError
from rangectl.core.receiver import Sweep
from rangectl_drivers.gpib import CHECK_BUS, BusReceiver

_LEARN_PAUSE_S = 1.5  # a shorter pause before a learn string is known to fail


def transfer_s(byte_count: int) -> float:
    return 0.1 + byte_count / 5400


class HpAnalyzer(BusReceiver):
    MODELS: ClassVar[tuple[str, ...]]
    _held = False

    def connect(self) -> str:
        self._open(self.settings.resource)
        return self._identified(self._query("CLES;OUTPIDEN;"), self.MODELS)

    def read_essentials(self) -> Sweep:
        return Sweep(
            start_hz=self._number("STAR"),
            stop_hz=self._number("STOP"),
            points=round(self._number("POIN")),
            power_dbm=self._number("POWE"),
        )

    def recover(self) -> None:
        self._message()

    def release(self) -> None:
        if self._held:
            self._bus.clear()  # abandons a sweep that a halt interrupted
            self._write("CONT;")
            self._held = False

    def save_state(self) -> bytes:
        self._write("OUTPLEAS;")
        self.context.wait(_LEARN_PAUSE_S)
        return self._read_block()

    def restore_state(self, state: bytes) -> None:
        if state[:2] != b"#A" or int.from_bytes(state[2:4], "big") != len(state) - 4:
            raise InputError(
                "That is not a whole learn string.", "Use a .hps file saved from this analyzer."
            )
        self.setup = None
        self._write("CLES;INPULEAS;")
        self.context.clock.sleep(_LEARN_PAUSE_S)  # no halt here: the analyzer awaits its block
        self._bus.write(state)
        self.context.wait(_LEARN_PAUSE_S)
        if self._refused():
            raise InstrumentError(
                f"The analyzer refused the learn string ({self._message()}).",
                "A learn string fits only the firmware that wrote it. Set the analyzer up by "
                "hand and save the set-up again.",
            )

    @abstractmethod
    def _refused(self) -> bool:
        """Whether the analyzer has objected to a command since CLES."""

    def _changes(self, wanted: Sweep, **own: str) -> list[str]:
        """Only what differs, because a change of stimulus can switch correction off."""
        now = self.read_setup()
        commands = {
            "parameter": f"{wanted.parameter}",
            **own,
            "start_hz": f"STAR {wanted.start_hz:.0f}",
            "stop_hz": f"STOP {wanted.stop_hz:.0f}",
            "points": f"POIN {wanted.points}",
            "power_dbm": f"POWE {wanted.power_dbm or 0:.2f}",
        }
        return [
            f"{c};"
            for key, c in commands.items()
            if getattr(wanted, key) not in (None, getattr(now, key))
        ]

    def _message(self) -> str:
        """Free the bus, which an unknown mnemonic halts, and return the analyzer's message."""
        self._bus.clear()
        return self._query("CLES;OUTPERRO;")

    def _number(self, mnemonic: str) -> float:
        return self._query_number(f"{mnemonic};OUTPACTI;")

    def _read_form2(self, before: str = "") -> Complexes:
        self._write(f"FORM2;{before}OUTPDATA;")
        data = self._read_block()[4:]
        with np.errstate(invalid="ignore"):  # garbled bytes may be signalling NaNs
            return np.frombuffer(data[: len(data) // 8 * 8], dtype=">c8").astype(np.complex128)

    def _read_block(self) -> bytes:
        """An #A block with its header. It is read by count, since data may hold line feeds."""
        header = self._bus.read(4, self.settings.timeout_s)
        if header[:2] != b"#A":
            raise LinkError(
                f"The analyzer sent {header!r} where a binary block should start.", CHECK_BUS
            )
        count = int.from_bytes(header[2:], "big")
        return header + self._bus.read(count, self.settings.timeout_s + 3 * transfer_s(count))
