"""Writing a scan in another format, with whatever that format needs worked out first."""

from pathlib import Path

from rangectl.analysis.near_field.transform import with_modes
from rangectl.core.scan import Scan
from rangectl.files.registry import write_scan


def export(scan: Scan, path: Path, planes: dict[str, str | None] | None = None) -> list[str]:
    """Returns the warnings that are new."""
    ready = with_modes(scan) if path.suffix.lower() == ".sph" else scan
    return [*ready.warnings[len(scan.warnings) :], *write_scan(ready, path, planes)]
