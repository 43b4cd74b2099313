"""Writing files whole or not at all, and never over a run by accident."""

import contextlib
import csv
import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rangectl.core.errors import InputError, StorageError

SQLITE_MAGIC = b"SQLite format 3\0"


def is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
    except OSError:
        return False


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder.", "Give a file name.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} already exists.", "Choose another name, or pass --overwrite to replace it."
        )


def unused_name(path: Path) -> Path:
    """`path`, or the first of name-2, name-3 and so on that is free."""
    numbered = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
    return next(p for p in itertools.chain([path], numbered) if not p.exists())


@contextlib.contextmanager
def writing(path: Path, replace_run: bool = False) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` only if all goes well."""
    refuse_existing(path, overwrite=True)
    if not replace_run and is_database(path):
        raise InputError(f"{path} is a run, which this would destroy.", "Choose another name.")
    temporary = path.with_name(f".{os.getpid()}-{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.unlink(missing_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}.",
            "Check the folder, its permissions and the free space.",
        ) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with writing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A CSV file whose text cannot be taken for formulas."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([inert(c) if isinstance(c, str) else c for c in row] for row in rows)
    write_text(path, text.getvalue())


def inert(text: str) -> str:
    """A user's text on one line, such that no cell split from it is a spreadsheet formula."""
    line = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text).strip().replace('"', "'")
    line = re.sub(r"(^|[,;] ?)(?=[=+\-@])", r"\1'", line)
    return re.sub(r" (?=[=@]|[+-][^\d\s])", " '", line)  # for those who split at spaces
