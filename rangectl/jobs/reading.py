"""Whatever holds a pattern: a file that rangectl reads, or a design to predict it from."""

from pathlib import Path
from typing import TYPE_CHECKING

from rangectl.analysis.processing import process
from rangectl.core.reading import ReadOptions
from rangectl.core.scan import Scan
from rangectl.files.registry import read_scan

if TYPE_CHECKING:
    from rangectl.models.array import ArrayDesign


def read_any(path: Path, options: ReadOptions | None = None) -> Scan:
    if path.suffix.lower() != ".toml":
        return read_scan(path, options)
    from rangectl.jobs.designing import design_scan, read_design

    return design_scan(read_design(path), path.stem)


def read_reference(path: Path, gate: str | None = None) -> "Scan | ArrayDesign":
    """A design stays a design, so that it can be predicted for the range in question."""
    if path.suffix.lower() != ".toml":
        return process(read_scan(path), gate)
    from rangectl.jobs.designing import read_design

    return read_design(path)
