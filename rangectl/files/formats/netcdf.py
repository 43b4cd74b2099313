"""netCDF, through xarray, which is an extra."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rangectl.core.arrays import from_db, to_db
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.assemble import assemble
from rangectl.files.output import writing
from rangectl.files.parameters import parameters, with_parameters
from rangectl.files.source import Source
from rangectl.files.text import read_bytes

if TYPE_CHECKING:
    import xarray

NAME = "netCDF"

# SciPy makes each attribute one of its own file object's, where a bare "mode" would break it.
_PREFIX = "rangectl_"


def _xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise InputError(
            "netCDF needs xarray.", 'Install it with: pip install ".[netcdf]"'
        ) from None
    return xarray


def recognises(source: Source) -> bool:
    return source.magic[:4] in (b"CDF\x01", b"CDF\x02")


def to_xarray(scan: Scan) -> "xarray.Dataset":
    """`magnitude_db` and `phase_deg` over the dimensions `point` and `frequency_hz`."""
    grid = ("point", "frequency_hz")
    data = {"magnitude_db": (grid, to_db(scan.response), {"units": scan.unit})}
    if scan.has_phase:
        data["phase_deg"] = (grid, np.degrees(np.angle(scan.response)), {"units": "degree"})
    angles = {"azimuth_deg": scan.azimuth_deg, "elevation_deg": scan.elevation_deg}
    angles |= {f"{name}_deg": values for name, values in scan.directions.own_deg().items()}
    places = {name: ("point", values, {"units": "degree"}) for name, values in angles.items()}
    places["frequency_hz"] = ("frequency_hz", scan.freq_hz, {"units": "Hz"})
    dataset: xarray.Dataset = _xarray().Dataset(data, places, parameters(scan))
    return dataset


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    dataset = to_xarray(scan)
    dataset.attrs = {_PREFIX + key: text for key, text in dataset.attrs.items()}
    with writing(path) as temporary:
        dataset.to_netcdf(temporary, engine="scipy")
    return []


def read(source: Source) -> Scan:
    library = _xarray()
    stream = io.BytesIO(read_bytes(source.path))  # which gives no more than it holds
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            library.open_dataset(stream, engine="scipy") as data,
        ):
            names = (
                ("theta_deg", "phi_deg")
                if "theta_deg" in data.coords
                else ("azimuth_deg", "elevation_deg")
            )
            level = data["magnitude_db"]
            if any(not set(data[n].dims) <= set(level.dims) for n in (*names, "frequency_hz")):
                raise ValueError("its angles and frequencies do not lie along its levels")
            where = [
                data[n].broadcast_like(level).values.astype(float).ravel()
                for n in (*names, "frequency_hz")
            ]
            has_phase = "phase_deg" in data
            stored = {key.removeprefix(_PREFIX): text for key, text in data.attrs.items()}
            values = from_db(level.values.ravel()).astype(complex)
            if has_phase:
                values *= np.exp(
                    1j * np.radians(data["phase_deg"].transpose(*level.dims).values.ravel())
                )
    except Exception as error:  # the parser raises whatever it runs into
        raise source.error(
            None, f"it is not a netCDF pattern ({error})", "Give a file that rangectl exported."
        ) from error
    spherical = names[0] == "theta_deg"
    scan = assemble(
        source, np.stack(where[:2], 1), where[2], values, spherical=spherical, has_phase=has_phase
    )
    return with_parameters(scan, stored)
