"""Reading any file that holds a pattern, by its content; and writing what a suffix names."""

from pathlib import Path

import numpy as np

from rangectl.core.errors import InputError
from rangectl.core.reading import ReadOptions
from rangectl.core.scan import Scan
from rangectl.files.formats import (
    adf,
    ant,
    atoll,
    citi,
    cst,
    csv_export,
    dams,
    edx,
    ffd,
    ffe,
    ffs,
    folder,
    grasp,
    grd,
    hdf5,
    matlab,
    mininec,
    msi,
    near_plane,
    nec,
    netcdf,
    npz,
    sph,
    touchstone,
    uan,
    unread,
    xlsx,
)
from rangectl.files.output import is_database
from rangectl.files.run_scan import read_run
from rangectl.files.source import Source
from rangectl.files.tables.reader import read_table
from rangectl.files.understanding import recalling_guesses, understanding, understood

_MOST_FIELD, _MOST_DEG, _MOST_HZ = 1e100, 1e4, 1e17  # far beyond any real file's

# Binary formats first, since asking the others decodes the file as text.
_READERS = (
    *(matlab, hdf5, npz, xlsx, netcdf),
    *(citi, touchstone),
    *(ffe, ffs, cst, uan, mininec, nec, grd, sph, near_plane, ffd, grasp),
    *(adf, msi, atoll, edx, ant),
    dams,
)
_WRITERS = {
    **dict.fromkeys((".csv", ".txt"), csv_export),
    **dict.fromkeys((".msi", ".pln"), msi),
    ".adf": adf,
    ".ant": ant,
    **dict.fromkeys((".s1p", ".s2p"), touchstone),
    **dict.fromkeys((".cti", ".cit", ".citi"), citi),
    ".sph": sph,
    ".mat": matlab,
    ".nc": netcdf,
}


def read_scan(path: Path, options: ReadOptions | None = None) -> Scan:
    source = Source(path, options or ReadOptions())
    if is_database(path):
        return recalling_guesses(read_run(path))
    with np.errstate(all="ignore"):  # an absurd number is refused below, not warned of
        scan = folder.read_folder(source, _read_file) if path.is_dir() else _read_file(source)
        _refuse_absurd(source, scan)
    return recalling_guesses(scan)


def _refuse_absurd(source: Source, scan: Scan) -> None:
    if np.isnan(scan.response).all() or (np.abs(scan.response) > _MOST_FIELD).any():
        raise source.error(None, "its readings are missing or absurdly large")
    if not (np.abs([scan.azimuth_deg, scan.elevation_deg]) <= _MOST_DEG).all():
        raise source.error(None, "it has an impossible angle")
    is_unstated = len(scan.freq_hz) == 1 and np.isnan(scan.freq_hz[0])
    if not is_unstated and not ((scan.freq_hz > 0) & (scan.freq_hz < _MOST_HZ)).all():
        raise source.error(None, "it has an impossible frequency, or readings without one")


def _read_file(source: Source) -> Scan:
    unread.refuse_binary(source)
    for reader in _READERS:
        if reader.recognises(source):
            scan: Scan = reader.read(source)
            if hasattr(reader, "NAME") and "format" not in understanding(scan):
                return understood(scan, format=reader.NAME)
            return scan
    unread.refuse_text(source)
    return read_table(source)


def holds_two_planes(path: Path) -> bool:
    """Whether an export of that name is two cuts at whole degrees, whatever the scan's steps."""
    return _WRITERS.get(path.suffix.lower()) in (msi, adf, ant)


def write_scan(scan: Scan, path: Path, planes: dict[str, str | None] | None = None) -> list[str]:
    """Returns warnings. `planes` names the cuts to write as "horizontal" and "vertical"."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"Cannot export as {path.name}.", f"End the name in {', '.join(_WRITERS)}."
        )
    scan.select()  # refuses an empty run
    warnings: list[str] = _WRITERS[path.suffix.lower()].write(scan, path, planes or {})
    return warnings
