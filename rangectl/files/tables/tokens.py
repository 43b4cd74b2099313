"""The cells of one line of a table, and the numbers in them."""

import csv
import re

import numpy as np

_COMMENT = ("#", "!", "%", "//", "*", "'", '"#')
_BLANK = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "#nv", "?"}
_BLANK |= {"#div/0!", "#value!", "#num!", "#ref!"}
NUMBER = re.compile(
    r"'?([+-]?(?:\d[\d.,' ]*\d|\d|[.,]\d+)[.,]?(?:[eEdD][+-]?\d+)?|[+-]?inf(?:inity)?)"
    r"\s*(°|deg|dB[a-z]?|[kMG]?Hz)?",
    re.IGNORECASE,
)
GROUPED = {m: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{m}]\d{{3}})+") for m in ".,"}


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(_COMMENT) and not re.match(
        r"'[+-]?\d|#(N/?[AV]|DIV/0!|VALUE!|NUM!|REF!)", text
    )


def split_line(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line.partition(" #")[0])]
    if '"' not in line:
        return [cell.strip() for cell in line.partition(" #")[0].split(delimiter)]
    try:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def shape_of(row: list[str]) -> str:
    """A letter for each cell: n for a number, t for text, a space for nothing."""
    kinds = (" " if c.lower() in _BLANK else "n" if NUMBER.fullmatch(c) else "t" for c in row)
    return "".join(kinds).rstrip()


def value_of(cell: str, decimal: str) -> float | None:
    """None if the cell is not a number."""
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    match = NUMBER.fullmatch(cell)
    if match is None:
        return np.nan if cell.lower() in _BLANK else None
    whole, mark, rest = match[1].partition(decimal)
    grouping = "," if decimal == "." else "."
    if re.search(r"[.,' ]", whole):
        if not GROUPED[grouping].fullmatch(re.sub("[' ]", grouping, whole)):
            return None
        whole = re.sub(r"[.,' ]", "", whole)
    try:
        return float(f"{whole}{mark and '.'}{rest}".lower().replace("d", "e"))
    except ValueError:
        return None
