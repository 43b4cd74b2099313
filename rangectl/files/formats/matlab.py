"""MATLAB files of every version. What the variables mean is left to `variables`."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.core.arrays import from_db, to_db
from rangectl.core.scan import Scan
from rangectl.files.assemble import assemble
from rangectl.files.formats import hdf5, mat5
from rangectl.files.formats.near_sphere import near_sphere
from rangectl.files.formats.variables import variables_scan
from rangectl.files.formats.workspace import Value
from rangectl.files.output import writing
from rangectl.files.parameters import parameters, with_parameters
from rangectl.files.source import CUT_SHORT, Source
from rangectl.files.text import read_bytes

NAME = "MATLAB"

_VERSION_5, _VERSION_7_3 = (b"\0\1IM", b"\1\0MI"), (b"\0\2IM", b"\2\0MI")


def recognises(source: Source) -> bool:
    return source.magic[124:] in _VERSION_5 + _VERSION_7_3 or _is_version_4(source)


def _is_version_4(source: Source) -> bool:
    """It has no signature, but begins with a small type code."""
    code = source.magic[:4]
    return source.path.suffix.lower() == ".mat" and (code[1:] == bytes(3) or code[:3] == b"\0\0\3")


def read(source: Source) -> Scan:
    if source.magic[124:] in _VERSION_5:
        values = mat5.load(source)
    else:
        values = hdf5.load(source) if source.magic[124:] in _VERSION_7_3 else _version_4(source)
    stored = values.pop("rangectl", None)
    if not isinstance(stored, Mapping):
        return near_sphere(source, values) or variables_scan(source, values)
    scan = _as_written(source, values) or variables_scan(source, values)
    return with_parameters(scan, {k: text for k, text in stored.items() if isinstance(text, str)})


def _version_4(source: Source) -> dict[str, Value]:
    import scipy.io

    stream: Any = io.BytesIO(read_bytes(source.path))  # which gives no more than it holds
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = scipy.io.loadmat(stream)
    except Exception as error:  # the parser raises whatever it runs into
        raise source.error(None, f"its MATLAB variables are broken ({error})", CUT_SHORT) from error
    return {n: a for n, a in loaded.items() if isinstance(a, np.ndarray) and a.dtype.kind in "fciu"}


def _as_written(source: Source, values: Mapping[str, Value]) -> Scan | None:
    """What `write` wrote: a row for each point. None if it has been changed since."""
    arrays = {name: a for name, a in values.items() if isinstance(a, np.ndarray)}
    spherical, has_phase = "theta_deg" in arrays, "response" in arrays
    names = ("theta_deg", "phi_deg") if spherical else ("azimuth_deg", "elevation_deg")
    freq_hz = arrays.get("frequency_hz", np.array([np.nan])).real.ravel()
    readings = arrays.get("response" if has_phase else "level_db", np.empty(0))
    angles = [arrays.get(name, np.empty(0)).real.ravel() for name in names]
    if any(readings.shape != (len(angle_deg), len(freq_hz)) for angle_deg in angles):
        return None
    return assemble(
        source,
        np.repeat(np.column_stack(angles), len(freq_hz), axis=0),
        np.tile(freq_hz, len(readings)),
        np.ravel(readings if has_phase else from_db(readings.real)).astype(complex),
        spherical=spherical,
        has_phase=has_phase,
    )


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    import scipy.io

    angles_deg = scan.directions.own_deg()
    variables: dict[str, Any] = {f"{name}_deg": values for name, values in angles_deg.items()}
    if not np.isnan(scan.freq_hz[0]):
        variables["frequency_hz"] = scan.freq_hz
    variables |= (
        {"response": scan.response} if scan.has_phase else {"level_db": to_db(scan.response)}
    )
    with writing(path) as temporary:
        scipy.io.savemat(
            str(temporary),
            variables | {"rangectl": parameters(scan)},
            appendmat=False,
            do_compression=True,
        )
    return []
