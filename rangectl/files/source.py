"""A file being read: its text, its numbers, and errors that name the line."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.reading import ReadOptions
from rangectl.files.text import decode, read_bytes

LONGEST_LINE = 1_000_000
MOST_READINGS = 50_000_000
_HEAD_CHARACTERS = 20_000
_ONE_MARK = re.compile(r"[^.,]*(?:[.,][^.,]+)?")
_CUT_SHORT = "The file may be cut short or damaged: copy or export it again."


@dataclass
class Source:
    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)

    @functools.cached_property
    def magic(self) -> bytes:
        return read_bytes(self.path, first=128)

    @functools.cached_property
    def text(self) -> str:
        return _plain(decode(read_bytes(self.path), str(self.path)))

    def use_text(self, text: str) -> None:
        """Read `text` in place of the file's own content."""
        self.text = _plain(text)

    @property
    def head(self) -> str:
        return self.text[:_HEAD_CHARACTERS]

    @functools.cached_property
    def lines(self) -> list[str]:
        lines = self.text.split("\n")
        if max(map(len, lines)) > LONGEST_LINE:
            index = next(i for i, line in enumerate(lines) if len(line) > LONGEST_LINE)
            raise self.error(index, f"it is over the limit of {LONGEST_LINE:,} characters")
        return lines

    def error(self, index: int | None, cause: str, cure: str = _CUT_SHORT) -> InputError:
        """An error at `lines[index]`, or in the file as a whole."""
        where = "" if index is None else f", line {index + 1}"
        return InputError(f"{self.path}{where}: {cause}.", cure)

    def ends_early(self, what: str) -> InputError:
        return self.error(self.text.rstrip().count("\n"), f"the file ends before {what}")

    def numbers(self, index: int, count: int, text: str | None = None) -> list[float]:
        """Exactly `count` finite numbers from one line, or from `text` in its place."""
        if index >= len(self.lines):
            raise self.ends_early("its data does")
        text = self.lines[index] if text is None else text
        text = text.partition("!")[0]
        words = text.replace(";", " ").split()
        if len(words) == count and all(_ONE_MARK.fullmatch(word) for word in words):
            text = text.replace(",", ".")  # decimal commas
        try:
            values = [float(word) for word in re.split(r"[\s,;]+", text.strip(" \t,;"))]
        except ValueError:
            values = []
        if len(values) != count or not np.isfinite(values).all():
            raise self.error(index, f"expected {count} numbers but found {text.strip()[:60]!r}")
        return values

    def count(self, index: int, value: float) -> int:
        """A number of samples that a header claims."""
        if not 1 <= value <= MOST_READINGS or value % 1:
            raise self.error(index, f"{value:g} is not a count from 1 to {MOST_READINGS:,}")
        return int(value)

    def block(self, first: int, rows: int, columns: int) -> tuple[Floats, int]:
        """`rows` lines of numbers from line `first` on, and the index of the line after them."""
        lines = self.lines[first : first + rows]
        if (
            len(lines) == rows
            and (quick := load_numbers(lines)) is not None
            and quick.shape == (rows, columns)
            and np.isfinite(quick).all()
        ):
            return quick, first + rows
        found: list[list[float]] = []
        index = first
        while len(found) < rows:
            if index >= len(self.lines):
                raise self.ends_early(f"{rows - len(found):,} more rows that it promises")
            if self.lines[index].strip(" \t,;"):
                found.append(self.numbers(index, columns))
            index += 1
        return np.array(found), index


def load_numbers(lines: Sequence[str], delimiter: str | None = None) -> Floats | None:
    """The quick way, for lines that are nothing but rows of numbers. None if they are not."""
    if not any(line.strip() for line in lines[:3]):
        return None
    try:
        return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2, quotechar='"')
    except ValueError:
        return None


def _plain(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2012\u2011", "-")
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | {chr(code + 0xFEE0): chr(code) for code in b"+-.0123456789"}  # full-width forms
    | dict.fromkeys("\ufeff\u200b", "")
)
