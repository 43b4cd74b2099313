"""A file being read: its text, its numbers, and errors that name the line."""

import functools
import math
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
# 1.5D+02; and 0.15-102, where the third digit of the exponent takes the place of the letter.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[+-]\d{3}$))")
_PADDING = " \t,;"
# Real readings hardly compress, though the grids of angles beside them do.
_FREE_NUMBERS, _NUMBERS_PER_BYTE = 1_500_000, 1

CUT_SHORT = "The file is cut short or damaged: copy or export it again."
_NOT_UNDERSTOOD = "Undo any edit made by hand, or export the pattern as a table of angle and level."

starts_a_row = re.compile(r'[ \t"]*+[+-]?[.,]?\d').match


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
        for derived in ("lines", "last_line"):
            vars(self).pop(derived, None)

    @property
    def head(self) -> str:
        return self.text[:_HEAD_CHARACTERS]

    @functools.cached_property
    def lines(self) -> list[str]:
        lines = self.text.split("\n")
        # A line that long would leave one of these stretches without a break.
        half = LONGEST_LINE // 2
        starts = range(0, len(self.text) - half + 1, half)
        unbroken = any(self.text.find("\n", at, at + half) < 0 for at in starts)
        if unbroken and max(map(len, lines)) > LONGEST_LINE:
            index = next(i for i, line in enumerate(lines) if len(line) > LONGEST_LINE)
            raise self.error(index, f"it is over the limit of {LONGEST_LINE:,} characters")
        return lines

    @functools.cached_property
    def last_line(self) -> int:
        """The index of the last line that is not blank."""
        return next((i for i in reversed(range(len(self.lines))) if self.lines[i].strip()), 0)

    @functools.cached_property
    def most_numbers(self) -> int:
        """How many numbers a compressed file of this size may unpack to."""
        return min(MOST_READINGS, _FREE_NUMBERS + _NUMBERS_PER_BYTE * self.path.stat().st_size)

    def error(self, index: int | None, cause: str, cure: str = _NOT_UNDERSTOOD) -> InputError:
        """An error at `lines[index]`, or in the file as a whole."""
        where = "" if index is None else f", line {index + 1}"
        return InputError(f"{self.path}{where}: {cause}.", cure)

    def ends_early(self, what: str) -> InputError:
        return self.error(self.last_line, f"the file ends before {what}", CUT_SHORT)

    def too_large(self) -> InputError:
        return self.error(
            None,
            f"it unpacks to over {self.most_numbers:,} numbers, the limit for a file of its size",
            "Save only the pattern's own variables, or save it without compression.",
        )

    def numbers(
        self, index: int, count: int, text: str | None = None, finite: int | None = None
    ) -> list[float]:
        """Exactly `count` numbers from one line, or from `text` in its place.

        All must be finite, or only the first `finite`: a solver writes a null as −inf dB.
        """
        if index > self.last_line:
            raise self.ends_early("its data does")
        text = self.lines[index] if text is None else text
        values = split_numbers(text, count)
        if len(values) == count and all(map(math.isfinite, values[:finite])):
            return values
        if index == self.last_line and len(text.replace(",", " ").split()) < count:
            raise self.ends_early("its last row does")
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise self.error(index, f"expected {wanted} but found {text.strip()[:60]!r}")

    def count(self, index: int, value: float) -> int:
        """A number of samples that a header claims."""
        if not 1 <= value <= MOST_READINGS or value % 1:
            raise self.error(index, f"{value:g} is not a count from 1 to {MOST_READINGS:,}")
        return int(value)

    def block(
        self, first: int, rows: int, columns: int, finite: int | None = None
    ) -> tuple[Floats, int]:
        """`rows` lines of numbers from line `first` on, and the index of the line after them."""
        if (lacking := first + rows - 1 - self.last_line) > 0:
            raise self.ends_early(f"{lacking:,} more rows that it promises")
        quick = load_numbers(self.lines[first : first + rows])
        if (
            quick is not None
            and quick.shape == (rows, columns)
            and np.isfinite(quick[:, :finite]).all()
        ):
            return quick, first + rows
        found: list[list[float]] = []
        index = first
        while len(found) < rows:
            if index > self.last_line or self.lines[index].strip(_PADDING):
                found.append(self.numbers(index, columns, finite=finite))
            index += 1
        return np.array(found), index

    def rows(
        self, first: int, columns: int | None = None, finite: int | None = None
    ) -> tuple[Floats, int]:
        """As `block`, for the rows up to the next line of text. There may be none."""
        lines, indices = self.lines, range(first, self.last_line + 1)
        count = len(indices)
        for index in (i for i in indices if not starts_a_row(lines[i])):
            if lines[index].strip(_PADDING):
                count -= indices.stop - index
                break
            count -= 1
        if not count:
            return np.empty((0, columns or 0)), first
        first = next(i for i in indices if starts_a_row(lines[i]))
        columns = columns or len(split_numbers(self.lines[first])) or len(self.lines[first].split())
        return self.block(first, count, columns, finite)


def split_numbers(text: str, count: int | None = None) -> list[float]:
    """The numbers of a row, as C and Fortran write them in any locale. Empty if it holds text."""
    text = text.partition("!")[0].strip(_PADDING)
    words = text.replace(";", " ").split()
    parted = len(words) > 1 if count is None else len(words) == count
    if "," in text and parted and all(_ONE_MARK.fullmatch(word) for word in words):
        text = text.replace(",", ".")  # decimal commas
    words = text.replace(";", " ").replace(",", " ").replace('"', " ").split()
    try:
        return [float(word) for word in words]
    except ValueError:
        pass
    try:
        return [float(_FORTRAN_EXPONENT.sub("e", word).removesuffix("(ind)")) for word in words]
    except ValueError:
        return []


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
