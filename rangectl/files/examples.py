"""The commented example files that ship with rangectl."""

from pathlib import Path

from rangectl.files.output import write_text


def examples_folder() -> Path:
    package = Path(__file__).parent.parent
    # A wheel carries config/ inside the package; a checkout keeps it at the top.
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def write_examples(folder: Path, overwrite: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy the examples into `folder`. Returns those written, and those already there."""
    written: list[Path] = []
    kept: list[Path] = []
    for example in sorted(examples_folder().glob("*.toml")):
        target = folder / example.name
        if target.exists() and not overwrite:
            kept.append(target)
        else:
            write_text(target, example.read_text(encoding="utf-8"))
            written.append(target)
    return written, kept
