"""A design file as the antenna on the simulated pedestal."""

import tomllib
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Complexes, Floats, from_db, phasor
from rangectl.core.errors import InputError
from rangectl.models.array import UPRIGHT
from rangectl.models.designs import parse_design
from rangectl_sim.antennas import Designed


class DesignedRadiators:
    def __init__(self, antenna: Designed, folder: Path) -> None:
        path = folder / antenna.file
        try:
            table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot read the simulated antenna's design, {path}: {error}.",
                "Name a design.toml in UTF-8 that `rangectl synth` wrote.",
            ) from error
        # The board obeys its own law, whatever its designer believed.
        hidden = antenna.model_dump(include={"law", "conductance_ratio"}, exclude_none=True)
        self._design = parse_design(table | hidden, str(path))
        self._turn = UPRIGHT if antenna.scanned == "elevation" else np.eye(3)
        self.positions_m = self._design.positions_m @ self._turn
        first, self._errors = (
            self._design.FIRST_ELEMENT,
            np.ones(len(self.positions_m), dtype=complex),
        )
        for fault in antenna.faults:
            if not 0 <= fault.element - first < len(self._errors):
                raise InputError(
                    f"{path} has no element {fault.element} to make faulty.",
                    f"Use {first} to {first + len(self._errors) - 1}.",
                )
            self._errors[fault.element - first] = phasor(from_db(fault.level_db), fault.phase_deg)

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        weights = self._design.excitations(freq_hz) * self._errors[:, None]
        own = self._design.element_fields(directions @ self._turn.T, freq_hz)
        return own * weights.reshape(len(weights), *[1] * (own.ndim - 2), -1)
