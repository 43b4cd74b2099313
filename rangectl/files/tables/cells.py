"""Splitting a table as people save it: its delimiter, decimal mark, titles and header."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.files.source import MOST_READINGS, Source, load_numbers
from rangectl.files.tables.header import find_header
from rangectl.files.tables.headings import ANGLE_ROLES, read_heading
from rangectl.files.tables.tokens import GROUPED, NUMBER, is_comment, shape_of, split_line, value_of

_SAMPLE_LINES = 200
_HINT = "Mend that line, or export the table again."


@dataclass
class Cells:
    """A table's columns. Numbers are NaN where a cell is empty."""

    header: list[str]  # "" for a column with no name
    numbers: Floats  # (rows, columns)
    words: dict[int, list[str]] = field(default_factory=dict)  # the columns that hold text
    titles: list[str] = field(default_factory=list)  # the lines above the header
    breaks: dict[int, str] = field(default_factory=dict)  # text among the rows, by the row after it


def split_cells(source: Source) -> Cells:
    lines = source.lines
    sample = _sample(lines)
    delimiter = _delimiter([lines[i] for i in sample])
    rows = {i: split_line(lines[i], delimiter) for i in sample}
    shapes = Counter(shape_of(row) for row in rows.values() if _is_numeric_row(row))
    shape = shapes.most_common(1)[0][0] if shapes else ""
    first = _first_data_line(rows, shape) if shapes else None
    if first is None:
        raise source.error(
            None,
            "it is in no format that rangectl reads, and holds no table of numbers",
            "A table needs an angle and a level on each row, as plain numbers.",
        )
    body = [row for i, row in rows.items() if i >= first and _is_numeric_row(row)] or [rows[first]]
    header, titles = find_header(lines[:first], delimiter, len(shape))
    width = max(len(shape), len(header), *(len(shape_of(row)) for row in body))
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
        if (match := NUMBER.fullmatch(cell)) and match[2]:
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
        if line.strip(" \t,;|") and not is_comment(line):
            sample.append(index)
            if len(sample) == _SAMPLE_LINES:
                break
    return sample


def _delimiter(lines: list[str]) -> str | None:
    """The one that gives the most rows of numbers. Spaces beat commas, as in "10,5 20,3"."""

    def score(delimiter: str | None) -> tuple[int, int]:
        rows = [split_line(line, delimiter) for line in lines[-60:]]
        if delimiter is None and any(
            cell.endswith((",", ";")) for row in rows[-3:] for cell in row
        ):
            return 0, 0
        numeric = [row for row in rows if _is_numeric_row(row)]
        return len(numeric), -sum(shape_of(row).count("t") for row in numeric)

    scores = {
        d: score(d) for d in ("\t", ";", "|", None, ",") if d is None or d in "".join(lines[-60:])
    }
    most = max(count for count, _ in scores.values())
    return max((d for d in scores if scores[d][0] >= 0.7 * most), key=lambda d: scores[d][1])


def _is_numeric_row(row: list[str]) -> bool:
    return shape_of(row).count("n") >= 2


def _first_data_line(rows: dict[int, list[str]], shape: str) -> int | None:
    """Above it are titles and a header, though a wide table's header is mostly numbers."""
    indices = list(rows)
    for place, index in enumerate(indices):
        row, own = rows[index], shape_of(rows[index]).ljust(len(shape))
        below = [rows[i] for i in indices[place + 1 : place + 30] if shape_of(rows[i]) == shape]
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
    value = value_of(cell, ".") or value_of(cell, ",") or 0.0
    return value if np.isfinite(value) else 0.0


def _commas_split_numbers(body: list[list[str]]) -> bool:
    return all(re.fullmatch(r"[+-]?\d*", cell) for row in body for cell in row)


def _decimal_mark(source: Source, body: list[list[str]], first: int) -> str:
    if source.options.decimal is not None:
        return "," if source.options.decimal == "comma" else "."
    numbers = [m[1] for row in body for cell in row if (m := NUMBER.fullmatch(cell))]
    if not any("," in number for number in numbers):
        return "."
    for number in numbers:  # any one that cannot be a group of thousands settles it
        marks = re.findall(r"[.,]", number)
        if marks and not GROUPED[marks[-1]].fullmatch(number):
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
    breaks: dict[int, str] = {}
    stray = None  # a line of text is a footer, unless more data follows
    for index, line in enumerate(lines, first):
        if not line.strip(' \t,;|"'):
            continue
        if is_comment(line):
            breaks.setdefault(len(rows), line)
            continue
        row = split_line(line, delimiter)
        values = [
            np.nan if column in words else value_of(cell, decimal)
            for column, cell in enumerate(row[: len(shape)])
        ]
        if None in values and values[shape.index("n") % len(values)] is None:
            if not (header and row[: len(header)] == header):
                breaks.setdefault(len(rows), " ".join(row))
                # A title may give a frequency or a cut, but no other number.
                if "n" in shape_of(row) and not _is_place(" ".join(row)):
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
    return Cells([], np.array(rows), words, [], {n: t for n, t in breaks.items() if n < len(rows)})


def _is_place(line: str) -> bool:
    title = read_heading(line)
    return bool(title.at) and not title.mentions(r"\d+")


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
    if "n" in shape_of(row[len(shape) :]) or (len(row) < needed and (delimiter is None or last)):
        raise source.error(index, f"it has {len(row)} cells where the table has {needed}")
