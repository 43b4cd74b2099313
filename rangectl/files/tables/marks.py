"""Finding a table's delimiter and decimal mark, from lines spread through the file."""

import re
from collections import Counter

from rangectl.files.tables.tokens import GROUPED, LOOSE, NUMBER, Marks, is_comment, is_empty
from rangectl.files.tables.weighing import Inquiry, Rival

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 100, 300
_NEARLY_ALL = 0.7  # of the rows that the best delimiter finds; the rest may be titles


def find_marks(inquiry: Inquiry, first: int, end: int) -> Marks:
    """Those of `lines[first:end]`."""
    lines = inquiry.source.lines
    # Neighbours are taken too, so that the stride cannot keep landing on titles or empty lines.
    starts = range(first, end, max(3 * (end - first) // _SAMPLE_LINES, 3))
    sample = [line for start in starts for line in lines[start : min(start + 3, end)]]
    sample = [line[:_SAMPLE_CHARACTERS] for line in sample if not is_empty(line)]
    sample = [line for line in sample if not is_comment(line)]
    marks = Marks(_delimiter(sample, inquiry.options.decimal == "comma"))
    if inquiry.options.decimal is None:
        return Marks(marks.delimiter, _decimal_mark(inquiry, sample, marks))
    return Marks(marks.delimiter, "," if inquiry.options.decimal == "comma" else ".")


def _delimiter(lines: list[str], decimal_commas: bool) -> str | None:
    """The one that gives the most rows of numbers. Spaces beat commas, as in "10,5 20,3"."""

    def score(delimiter: str | None) -> tuple[int, int]:
        rows = [row for row in map(Marks(delimiter).row, lines) if len(row.numeric) >= 2]
        if delimiter is None:
            rows = [row for row in rows if not any(c.endswith((",", ";")) for c in row.cells)]
        return len(rows), -round(sum(row.shape.count("t") for row in rows) / max(len(rows), 1))

    text = "".join(lines)
    present = [d for d in ("\t", ";", "|", None, ",") if d is None or d in text]
    if decimal_commas and '"' not in text and "," in present:
        present.remove(",")
    scores = {delimiter: score(delimiter) for delimiter in present}
    most = max(count for count, _ in scores.values())
    if 2 * most < len(lines):
        lone = {d: sum(Marks(d).row(line).shape.strip() == "n" for line in lines) for d in present}
        if max(lone.values()) >= _NEARLY_ALL * len(lines):  # one column
            return max(lone, key=lambda delimiter: lone[delimiter])
        if not decimal_commas and score(LOOSE)[0] > max(2 * most, 2):
            return LOOSE
    if most == 0:
        return None
    fitting = (delimiter for delimiter in scores if scores[delimiter][0] >= _NEARLY_ALL * most)
    return max(fitting, key=lambda delimiter: scores[delimiter][1])


def _decimal_mark(inquiry: Inquiry, lines: list[str], marks: Marks) -> str:
    rows = [row for row in map(marks.row, lines) if row.numeric]
    usual = Counter(len(row.numeric) for row in rows).most_common(1)
    cells = [row.cells[c] for row in rows if len(row.numeric) == usual[0][0] for c in row.numeric]
    numbers = [match[1] for cell in cells if (match := NUMBER.fullmatch(cell))]
    commas = [number for number in numbers if "," in number]
    if not commas:
        return "."
    # Each number whose last mark cannot be parting thousands has a vote.
    last_marks = ((re.sub("[^.,]", "", number)[-1:], number) for number in numbers)
    votes = Counter(m for m, number in last_marks if m and not GROUPED[m].fullmatch(number))
    if votes:
        return votes.most_common(1)[0][0]
    if any(number.count(",") > 1 for number in commas):
        return "."
    if any(number.startswith("-") for number in commas):
        return ","  # no level or angle is below −1000
    raise inquiry.refusal(
        f"{commas[0]} could be a decimal or thousands",
        [
            Rival("decimal commas", {"decimal": "comma"}),
            Rival("commas that part thousands", {"decimal": "point"}),
        ],
    )
