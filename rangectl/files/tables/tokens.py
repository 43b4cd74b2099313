"""The cells of one line of a table, and the numbers in them."""

import csv
import functools
import re
from dataclasses import dataclass

import numpy as np

from rangectl.core.units import FREQUENCY

LOOSE = "any"  # for logs such as "angle=10, rssi: -45": any punctuation parts the cells
HERTZ = {unit.lower(): float(factor) for unit, factor in FREQUENCY.factors.items()}

_COMMENT = ("#", "!", "%", "//", "*", "'", '"#')
_BLANK = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "#nv", "?"}
_BLANK |= {"#div/0!", "#value!", "#num!", "#ref!"}
_LONGEST_NUMBER = 80
NUMBER = re.compile(
    r"'?([+-]?(?:\d[\d.,' ]*\d|\d|[.,]\d+)[.,]?(?:[eEdD][+-]?\d+)?|[+-]?inf(?:inity)?)"
    r"\s*([°º]|deg(?:rees?)?|dB[a-z]?|[kMG]?Hz|[mµu]?[VW])?",
    re.IGNORECASE,
)
_REAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"\(?(?:[+-]?{_REAL}\s*[+-]|[+-])?\s*-?{_REAL}[ij]\)?", re.IGNORECASE)
GROUPED = {m: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{m}]\d{{3}})+") for m in ".,"}


@dataclass(frozen=True)
class Row:
    cells: list[str]
    values: list[complex]  # NaN where a cell is not a number; frequencies are in hertz
    shape: str  # a letter for each cell: n a number, f one in hertz, t text, a space nothing

    @property
    def numeric(self) -> list[int]:
        return [column for column, kind in enumerate(self.shape) if kind in "nf"]


@dataclass(frozen=True)
class Marks:
    """How a file parts its cells, and its decimals."""

    delimiter: str | None  # None for spaces
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [c.strip('"') for c in re.findall(r'"[^"]*"|\S+', _unremarked(line))]
        if self.delimiter == LOOSE:  # but a time of day stays whole
            return re.findall(r"""\d+:\d\d:[\d.]+|[^\s,;:=|&()\[\]{}"'\\]+""", line)
        if '"' not in line:
            return [cell.strip() for cell in _unremarked(line).split(self.delimiter)]
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def row(self, line: str) -> Row:
        cells = self.split(line)
        read = [read_cell(cell, self.decimal) for cell in cells]
        return Row(cells, [value for _, value in read], "".join(kind for kind, _ in read))


def _unremarked(line: str) -> str:
    """Without a remark after its numbers. "Sample #" is a name."""
    return re.split(r"(?<=[\d,;]) {1,99}#(?!N/?A)", line, maxsplit=1)[0] if " #" in line else line


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(_COMMENT) and not re.match(
        r"'[+-]?\d|#(N/?[AV]|DIV/0!|VALUE!|NUM!|REF!)", text
    )


def is_empty(line: str) -> bool:
    return not line.strip(' \t,;|"')


def is_spoilt(cell: str) -> bool:
    """Mostly a number, as "1O.5" is and "Horn 3" is not."""
    digits = len(re.findall(r"\d", cell))
    return digits > 0 and len(re.findall(r"[^\d.,+-]", cell)) <= min(digits, 2)


def unit_of(cell: str) -> str | None:
    """What is typed after a number."""
    match = NUMBER.fullmatch(cell[:_LONGEST_NUMBER])
    return match[2] if match else None


@functools.lru_cache(maxsize=4096)
def read_cell(cell: str, decimal: str) -> tuple[str, complex]:
    """Its letter in a row's shape, and its value."""
    if cell.lower() in _BLANK:
        return " ", np.nan
    if len(cell) > _LONGEST_NUMBER:
        return "t", np.nan
    try:
        if decimal == "." and "_" not in cell:
            return "n", float(cell)
    except ValueError:
        pass
    try:
        if match := NUMBER.fullmatch(cell):
            value, factor = _real(match[1], decimal), HERTZ.get((match[2] or "").lower())
            return ("n", value) if factor is None else ("f", round(value * factor, 3))
        if match := re.fullmatch(r"\(([\d.,]+)\)", cell):  # a spreadsheet's way with negatives
            return "n", -_real(match[1], decimal)
        if _COMPLEX.fullmatch(cell):
            plain = cell.lower().replace(" ", "").replace("+-", "-").replace(",", ".")
            return "n", complex(plain.replace("i", "j"))
    except ValueError:
        pass
    return "t", np.nan


def _real(number: str, decimal: str) -> float:
    """The other mark is a decimal one too, wherever it cannot be parting thousands."""
    grouping = "," if decimal == "." else "."
    whole, mark, rest = number.partition(decimal)
    if GROUPED[grouping].fullmatch(re.sub("[' ]", grouping, whole)):
        number = re.sub("[.,' ]", "", whole) + mark + rest
    return float(number.replace(",", ".").lower().replace("d", "e"))
