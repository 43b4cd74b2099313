"""An antenna's reflection in a run: one row of the header, and two blobs."""

import numpy as np

from rangectl.core.errors import InputError
from rangectl.core.reflection import STANDARDS, Reflection
from rangectl.files.run_header import Header, Reflected
from rangectl.files.run_store import RunFile

_FREQUENCIES, _SWEEPS = "reflection_freq_hz", "reflection_sweeps"  # the antenna's, then standards'


def with_reflection(header: Header, reflection: Reflection | None) -> Header:
    if reflection is None:
        return header
    row = Reflected(reflection.port, reflection.analyzer_corrected, reflection.standards_utc)
    return header.model_copy(update={"reflection": row})


def reflection_blobs(reflection: Reflection | None) -> dict[str, bytes]:
    if reflection is None:
        return {}
    sweeps = [reflection.reading, *([] if reflection.standards is None else reflection.standards)]
    return {
        _FREQUENCIES: reflection.freq_hz.astype("<f8").tobytes(),
        _SWEEPS: np.array(sweeps, dtype="<c16").tobytes(),
    }


def read_reflection(run: RunFile) -> Reflection | None:
    if (row := run.header().reflection) is None:
        return None
    frequencies, readings = run.blob(_FREQUENCIES), run.blob(_SWEEPS)
    count = len(frequencies) // 8
    if not count or len(readings) not in (16 * count, 16 * count * (1 + len(STANDARDS))):
        raise InputError(f"{run.path} is damaged (its reflection).", "Use a backup of it.")
    sweeps = np.frombuffer(readings, "<c16").reshape(-1, count)
    return Reflection(
        freq_hz=np.frombuffer(frequencies, "<f8", count),
        reading=sweeps[0],
        standards=sweeps[1:] if len(sweeps) > 1 else None,
        **vars(row),
    )
