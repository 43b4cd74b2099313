"""Reading any file that holds a pattern, and writing the format that a suffix names."""

from pathlib import Path

from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.csv_export import write_csv
from rangectl.files.run_scan import read_run


def read_scan(path: Path) -> Scan:
    return read_run(path)


def write_scan(scan: Scan, path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"Cannot export as {path.name}.", "End the name in .csv.")
    write_csv(scan, path)
