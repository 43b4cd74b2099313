"""Splitting a table as people save it: its delimiter, decimal mark, titles and header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.files.source import MOST_READINGS, Source, load_numbers
from rangectl.files.tables.headings import ANGLE_ROLES, read_heading

_COMMENT = ("#", "!", "%", "//", "*", "'", '"#')
_BLANK = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "#nv", "?"}
_BLANK |= {"#div/0!", "#value!", "#num!", "#ref!"}
_NUMBER = re.compile(
    r"'?([+-]?(?:\d[\d.,' ]*\d|\d|[.,]\d+)[.,]?(?:[eEdD][+-]?\d+)?|[+-]?inf(?:inity)?)"
    r"\s*(°|deg|dB[a-z]?|[kMG]?Hz)?",
    re.IGNORECASE,
)
_GROUPED = {m: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{m}]\d{{3}})+") for m in ".,"}
_UNIT_ONLY = re.compile(
    r"[\[(]?\s*(°|deg\w*|rad|grad|dB\w*|[kMG]?Hz|m?[VW]|lin\w*|-|)\s*[\])]?", re.I
)
_SAMPLE_LINES = 200
_HINT = "Mend that line, or export the table again."


@dataclass
class Cells:
    """A table's columns. Numbers are NaN where a cell is empty."""

    header: list[str]  # "" for a column with no name
    numbers: Floats  # (rows, columns)
    words: dict[int, list[str]] = field(default_factory=dict)  # the columns that hold text
    titles: list[str] = field(default_factory=list)  # the lines above the header


def split_cells(source: Source) -> Cells:
    lines = source.lines
    sample = _sample(lines)
    delimiter = _delimiter([lines[i] for i in sample])
    rows = {i: _split(lines[i], delimiter) for i in sample}
    shapes = Counter(_shape(row) for row in rows.values() if _is_numeric_row(row))
    shape = shapes.most_common(1)[0][0] if shapes else ""
    first = _first_data_line(rows, shape) if shapes else None
    if first is None:
        raise source.error(
            None,
            "it is in no format that rangectl reads, and holds no table of numbers",
            "A table needs an angle and a level on each row, as plain numbers.",
        )
    body = [row for i, row in rows.items() if i >= first and _is_numeric_row(row)] or [rows[first]]
    header, titles = _header(lines[:first], delimiter, len(shape))
    width = max(len(shape), len(header), *(len(_shape(row)) for row in body))
    if header and delimiter == "," and len(shape) > len(header) and _commas_split_numbers(body):
        raise source.error(
            first,
            "commas seem to part both the columns and the decimals",
            "Save it with semicolons between the columns, or with decimal points.",
        )
    decimal = _decimal_mark(source, body, first)
    cells = _read_body(source, first, delimiter, decimal, shape.ljust(width), header)
    header += [""] * (width - len(header))
    for column, cell in enumerate(body[-1][:width]):  # units typed beside the numbers
        if (match := _NUMBER.fullmatch(cell)) and match[2]:
            header[column] += f" ({match[2]})"
    cells.header, cells.titles = header, titles
    return _upright(cells)


def _upright(cells: Cells) -> Cells:
    """A table with a row of angles over a row of levels, turned to run downwards."""
    names = cells.words.get(0)
    numbers = cells.numbers[:, names is not None :]
    if any(cells.header) or len(cells.words) > (names is not None) or numbers.shape[1] < 8:
        return cells
    if names is not None:
        across = any(read_heading(name).role in (*ANGLE_ROLES, "angle") for name in names)
    else:
        across = len(numbers) == 2 and abs(np.sign(np.diff(numbers[0])).mean()) == 1
    return Cells(names or ["", ""], numbers.T, {}, cells.titles) if across else cells


def _sample(lines: list[str]) -> list[int]:
    sample = []
    for index, line in enumerate(lines):
        if line.strip(" \t,;|") and not _is_comment(line):
            sample.append(index)
            if len(sample) == _SAMPLE_LINES:
                break
    return sample


def _is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(_COMMENT) and not re.match(
        r"'[+-]?\d|#(N/?[AV]|DIV/0!|VALUE!|NUM!|REF!)", text
    )


def _split(line: str, delimiter: str | None) -> list[str]:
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


def _delimiter(lines: list[str]) -> str | None:
    """The one that gives the most rows of numbers. Spaces beat commas, as in "10,5 20,3"."""

    def score(delimiter: str | None) -> tuple[int, int]:
        rows = [_split(line, delimiter) for line in lines[-60:]]
        if delimiter is None and any(
            cell.endswith((",", ";")) for row in rows[-3:] for cell in row
        ):
            return 0, 0
        numeric = [row for row in rows if _is_numeric_row(row)]
        return len(numeric), -sum(_shape(row).count("t") for row in numeric)

    scores = {
        d: score(d) for d in ("\t", ";", "|", None, ",") if d is None or d in "".join(lines[-60:])
    }
    most = max(count for count, _ in scores.values())
    return max((d for d in scores if scores[d][0] >= 0.7 * most), key=lambda d: scores[d][1])


def _shape(row: list[str]) -> str:
    """A letter for each cell: n for a number, t for text, a space for nothing."""
    kinds = (" " if c.lower() in _BLANK else "n" if _NUMBER.fullmatch(c) else "t" for c in row)
    return "".join(kinds).rstrip()


def _is_numeric_row(row: list[str]) -> bool:
    return _shape(row).count("n") >= 2


def _first_data_line(rows: dict[int, list[str]], shape: str) -> int | None:
    """Above it are titles and a header, though a wide table's header is mostly numbers."""
    indices = list(rows)
    for place, index in enumerate(indices):
        row, own = rows[index], _shape(rows[index]).ljust(len(shape))
        below = [rows[i] for i in indices[place + 1 : place + 30] if _shape(rows[i]) == shape]
        lead = shape.index("n")
        rest = [c for c in range(lead + 1, len(shape)) if shape[c] == own[c] == "n"]
        tops = [_loose(row[c]) for c in rest]
        columns = [[_loose(other[c]) for other in below] for c in rest]
        if below and any(
            "hz" in a.lower() and "hz" not in b.lower() for a, b in zip(row, below[0], strict=False)
        ):
            continue  # "2.4 GHz" over a column of plain numbers is its name
        if not rest:
            if own[lead] == "n" and "t" not in own and below:
                return index  # its readings are missing
        elif own[lead] == "n":
            in_hertz = len(rest) > 1 and below and min(tops) >= 1e5 > np.abs(columns).max()
            if not in_hertz and own.count("t") <= shape.count("t") + 1:
                return index
        elif (
            below
            and read_heading(row[lead]).role in (None, "ignore")
            and own.count("t") <= shape.count("t") + 1
        ):
            reach = np.ptp(columns, axis=1) + 0.1 * np.abs(columns).max(axis=1)
            if (np.abs(np.mean(columns, axis=1) - tops) <= 1.5 * reach).all() and len(row) >= len(
                shape
            ):
                return index  # like the rows below, so data with a bad first cell
    return None


def _loose(cell: str) -> float:
    value = _value(cell, ".") or _value(cell, ",") or 0.0
    return value if np.isfinite(value) else 0.0


def _commas_split_numbers(body: list[list[str]]) -> bool:
    return all(re.fullmatch(r"[+-]?\d*", cell) for row in body for cell in row)


def _header(lines: list[str], delimiter: str | None, width: int) -> tuple[list[str], list[str]]:
    """The names of the columns, from the nearest line above the data that can hold them."""
    above = [line for line in lines if re.search(r"[^\s,;|=_*#+~-]", line)]
    units: list[str] = []
    for place in range(len(above) - 1, max(len(above) - 6, -1), -1):
        names = _names(re.sub(r"^\s*(?:[#!%*]+|//)\s*", "", above[place]), delimiter, width)
        if not units and len(names) > 1 and all(_UNIT_ONLY.fullmatch(name) for name in names):
            units = names
            continue
        numeric = bool(names) and all(_NUMBER.fullmatch(name) or not name for name in names)
        if len(names) >= width - (delimiter is not None and width > 2) and len(names) > 1:
            if numeric and _is_comment(above[place]):
                continue  # a row of data that was commented out
            units += [""] * (len(names) - len(units))
            joined = [
                f"{n} ({u.strip('[]() ')})" if u else n for n, u in zip(names, units, strict=False)
            ]
            return joined, above[:place] + above[place + 1 :]
    return units, above


def _names(line: str, delimiter: str | None, width: int) -> list[str]:
    if delimiter is not None:
        names = _split(line, delimiter)
        while names and not names[-1]:
            names.pop()
        return names
    # With only spaces between them, a unit belongs to the name before it.
    unit = r"(?:\s*(?:\([^)]*\)|\[[^\]]*\])|\s+(?:in\s+)?(?:[kMG]?Hz|dB\w?|deg|rad|°)(?!\S))*"
    attempts = (
        _split(line, None),
        re.findall(rf"[^\s(\[]+{unit}", line, re.IGNORECASE),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"\s*[,;]\s*", line.strip()),
    )
    return next((names for names in attempts if len(names) == width), [])


def _decimal_mark(source: Source, body: list[list[str]], first: int) -> str:
    if source.options.decimal is not None:
        return "," if source.options.decimal == "comma" else "."
    numbers = [m[1] for row in body for cell in row if (m := _NUMBER.fullmatch(cell))]
    if not any("," in number for number in numbers):
        return "."
    for number in numbers:  # any one that cannot be a group of thousands settles it
        marks = re.findall(r"[.,]", number)
        if marks and not _GROUPED[marks[-1]].fullmatch(number):
            return str(marks[-1])
    if any(number.count(",") > 1 for number in numbers):
        return "."
    if any(number.startswith("-") and "," in number for number in numbers):
        return ","  # no level or angle is below −1000
    example = next(number for number in numbers if "," in number)
    raise source.error(
        first,
        f"{example} could be a decimal or thousands",
        "Pass --decimal comma or --decimal point.",
    )


def _read_body(
    source: Source, first: int, delimiter: str | None, decimal: str, shape: str, header: list[str]
) -> Cells:
    lines = source.lines[first:]
    if len(lines) * len(shape) > 4 * MOST_READINGS:
        raise source.error(None, f"it has over {4 * MOST_READINGS:,} cells", "Split it.")
    if decimal == "." and set(shape) == {"n"}:
        quick = load_numbers(lines, delimiter)
        if quick is not None and quick.shape[1] == len(shape):
            return Cells([], quick)
    words: dict[int, list[str]] = {column: [] for column, kind in enumerate(shape) if kind == "t"}
    rows: list[list[float]] = []
    stray = None  # a line of text is a footer, unless more data follows
    for index, line in enumerate(lines, first):
        if not line.strip(' \t,;|"') or _is_comment(line):
            continue
        row = _split(line, delimiter)
        values = [
            np.nan if column in words else _value(cell, decimal)
            for column, cell in enumerate(row[: len(shape)])
        ]
        if None in values and values[shape.index("n") % len(values)] is None:
            if not (header and row[: len(header)] == header) and _shape(row).count("n"):
                stray = index if stray is None else stray
            continue
        if stray is not None:
            raise source.error(
                stray, f"{source.lines[stray][:60]!r} is not a row of numbers", _HINT
            )
        _check_row(source, index, row, values, shape, delimiter)
        rows.append([*(v for v in values if v is not None), *[np.nan] * (len(shape) - len(values))])
        for column, texts in words.items():
            texts.append(row[column] if column < len(row) else "")
    if not rows:
        raise source.error(first, "it is not a row of numbers", _HINT)
    return Cells([], np.array(rows), words)


def _check_row(
    source: Source,
    index: int,
    row: list[str],
    values: list[float | None],
    shape: str,
    delimiter: str | None,
) -> None:
    for column, value in enumerate(values):
        if value is None and shape[column] == " ":
            values[column] = np.nan  # a remark beside the table
        elif value is None:
            raise source.error(index, f"{row[column][:40]!r} is not a number", _HINT)
    needed = shape.rindex("n") + 1
    last = not any(line.strip() for line in source.lines[index + 1 : index + 4])
    if "n" in _shape(row[len(shape) :]) or (len(row) < needed and (delimiter is None or last)):
        raise source.error(index, f"it has {len(row)} cells where the table has {needed}")


def _value(cell: str, decimal: str) -> float | None:
    """None if the cell is not a number."""
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return np.nan if cell.lower() in _BLANK else None
    whole, mark, rest = match[1].partition(decimal)
    grouping = "," if decimal == "." else "."
    if re.search(r"[.,' ]", whole):
        if not _GROUPED[grouping].fullmatch(re.sub("[' ]", grouping, whole)):
            return None
        whole = re.sub(r"[.,' ]", "", whole)
    try:
        return float(f"{whole}{mark and '.'}{rest}".lower().replace("d", "e"))
    except ValueError:
        return None
