"""Remcom's user-defined antennas (.uan): θ, φ, the gains of Eθ and Eφ, then their phases."""

import re

import numpy as np

from rangectl.core.arrays import Floats, from_db, phasor, to_db
from rangectl.core.scan import Scan
from rangectl.files.formats.frequencies import stated_frequency
from rangectl.files.formats.solvers import Block, require_whole_grid, solver_scan
from rangectl.files.source import Source, split_numbers, starts_a_row
from rangectl.files.understanding import understood

NAME = "Remcom UAN"

_NORMALISED_DB = 0.05  # a peak this near 0 dB was put there


def recognises(source: Source) -> bool:
    return "begin_<parameters>" in source.head[:2000]


def read(source: Source) -> Scan:
    first = next((i for i, line in enumerate(source.lines) if starts_a_row(line)), None)
    if first is None:
        raise source.ends_early("its first row")
    pairs = (re.split(r"\s+", line.strip().lower(), maxsplit=1) for line in source.lines[:first])
    keys = {key: "".join(value) for key, *value in pairs}
    if "real_imag" in keys or keys.get("polarization", "theta_phi") != "theta_phi":
        raise source.error(
            None,
            "only the magnitudes and phases of θ and φ components are read from a UAN file",
            "Export it with mag_phase and polarization theta_phi.",
        )
    table, _ = source.rows(first, finite=2)
    if table.shape[1] not in (4, 6):
        raise source.error(first, f"a row has {table.shape[1]} numbers, where 6 were expected")
    _require_all_rows(source, keys, table)
    angles_deg = _in_degrees(table[:, :2], keys.get("direction", ""))
    freq_hz, guesses = stated_frequency(
        source, keys.get("frequencyhz", keys.get("frequency", "")), "Hz"
    )
    level_db = table[:, 2:4]
    if keys.get("magnitude", "db") != "db":
        level_db = to_db(level_db) / (1 if source.options.level_unit == "field" else 2)
        if source.options.level_unit is None:
            guesses.append("The linear gains were taken as powers; or pass --level-unit field.")
    total_db = to_db(np.linalg.norm(from_db(level_db), axis=1))
    maximum_dbi = (split_numbers(keys.get("maximum_gain", ""), 1) or [0.0])[0]
    is_normalised = min(abs(total_db.max()), abs(level_db.max())) < _NORMALISED_DB
    if is_normalised and abs(maximum_dbi) > _NORMALISED_DB and source.options.level_unit != "dBi":
        level_db, total_db = level_db + maximum_dbi, total_db + maximum_dbi
        guesses.append(
            f"The gains peak at 0 dB, so maximum_gain {maximum_dbi:g} was added; "
            "--level-unit dBi leaves them as they are."
        )
    if table.shape[1] == 4:
        block = Block.of_levels(angles_deg, total_db, freq_hz)
    else:
        phase_deg = _in_degrees(table[:, 4:], keys.get("phase", ""))
        block = Block(angles_deg, phasor(from_db(level_db), phase_deg).T, freq_hz)
    return understood(solver_scan(source, [block]), guesses, columns="θ, φ, gains of Eθ and Eφ")


def _in_degrees(angles: Floats, unit: str) -> Floats:
    return np.round(angles * (180 / np.pi), 3) if unit.startswith("rad") else angles


def _require_all_rows(source: Source, keys: dict[str, str], table: Floats) -> None:
    """Each angle must come within a step of its stated end, which some writers leave out."""
    require_whole_grid(source, table[:, :2])
    for name, angles in zip(("theta", "phi"), table.T, strict=False):
        stated = split_numbers(f"{keys.get(f'{name}_max')} {keys.get(f'{name}_inc')}")
        if len(stated) == 2 and angles.max() < stated[0] - 1.5 * stated[1]:
            raise source.ends_early(f"{name} reaches {stated[0]:g}")
