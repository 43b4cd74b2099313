"""What the lines above a block say of it: its frequency, its cut, or its name."""

import functools
import re
from dataclasses import dataclass, field

from rangectl.files.tables.headings import (
    ANGLE_ROLES,
    AXIS_ROLES,
    DEGREES,
    UNSIGNED,
    Heading,
    frequency_in,
    read_heading,
)
from rangectl.files.tables.tokens import HERTZ, Marks
from rangectl.files.tables.traits import HERTZ_FROM

_LONGEST_TITLE = 300
_SEPARATORS = re.compile(r"""[;|\t"']|(?<!\d),|,(?!\d)|^[#!%/*\s]+""")  # but no decimal comma
_SETTING = re.compile(r"bandw|bw\b|\bspan|\bstep|\brate|\bstart|\bstop|offset|\bif\b|\blo\b", re.I)
_NAMED_FREQUENCY = re.compile(
    rf"\bf(?:req\w*?)?[\s_(\[/]*(?:in )?([kmg]?hz)?[\s)\]:=,]+({UNSIGNED})\s*$", re.IGNORECASE
)
_NAMED_ANGLE = re.compile(
    r"([^\W\d_]+)(?:[ _]angle)?[\s_(\[]*(?:deg\w*|°)?[\s)\]:=,]*"
    rf"([+-]?{UNSIGNED})\s*(deg\w*|°|rad\b)?",
    re.IGNORECASE,
)
# What may stand beside the angle of a cut. "Peak azimuth: 20" and "Azimuth 0 to 360" are not that.
_CUT_WORDS = r"pattern|cut|plane|slice|at|fixed|constant|for|azimuth|elevation|deg\w*|°"


@dataclass
class Title:
    at: dict[str, float] = field(default_factory=dict)  # hertz or degrees, by axis
    label: str = ""  # the nearest line that says anything else
    plain: set[str] = field(default_factory=set)  # the axes that are given with nothing beside


class TitleReader:
    """Reads the blocks of one table in order, since what a title omits is as it was before."""

    def __init__(self, marks: Marks) -> None:
        self.marks, self.last = marks, Title()
        self.axes: dict[int, Heading] = {}  # cells that name an axis, for a number below them

    def read(self, lines: list[str], beside: dict[int, float]) -> Title:
        """`beside` has the numbers that stand to the left of the block's header, by column."""
        title = Title(dict(self.last.at), self.last.label, set(self.last.plain))
        for line in lines:
            row = self.marks.row(line[:_LONGEST_TITLE])
            if "t" not in row.shape and "f" not in row.shape:
                self._under_names(title, {c: row.values[c].real for c in row.numeric})
                continue
            self.axes |= {
                column: heading
                for column, heading in enumerate(map(read_heading, row.cells))
                if not row.numeric and heading.role in AXIS_ROLES
            }
            at, rest = _places(line[:_LONGEST_TITLE])
            title.at |= at
            if at and _says_nothing(rest):
                title.plain |= set(at)
            elif at.keys() <= {"frequency"} or not title.label:
                title.label = " ".join(rest.split())
        self._under_names(title, beside)
        self.last = title
        return title

    def _under_names(self, title: Title, numbers: dict[int, float]) -> None:
        for column in numbers.keys() & self.axes.keys():
            heading, number = self.axes[column], numbers[column]
            factor = HERTZ.get((heading.unit or "").lower(), DEGREES.get(heading.unit or "", 1))
            if heading.role != "frequency" or number * factor >= HERTZ_FROM:
                title.at[str(heading.role)] = round(number * factor, 4)
                title.plain.add(str(heading.role))


def stated_frequency_hz(lines: list[str]) -> float | None:
    """The one frequency that these titles give."""
    found = {_places(line)[0].get("frequency") for line in lines} - {None}
    return found.pop() if len(found) == 1 else None


def gives_only_a_place(line: str) -> bool:
    at, rest = _places(line)
    return bool(at) and _says_nothing(rest)


def _says_nothing(text: str) -> bool:
    return all(re.fullmatch(_CUT_WORDS, word) for word in read_heading(text).words)


@functools.lru_cache(maxsize=256)
def _places(line: str) -> tuple[dict[str, float], str]:
    """The frequency and angles that a line gives, and the rest of its text."""
    text = _SEPARATORS.sub(" ", line[:_LONGEST_TITLE]).strip()
    at: dict[str, float] = {}
    if not _SETTING.search(text):
        if match := _NAMED_FREQUENCY.search(text):
            unit, number = (match[1] or "").lower(), float(match[2].replace(",", "."))
            if number > 0 and (unit or number >= HERTZ_FROM):
                at["frequency"] = round(number * HERTZ[unit or "hz"], 3)
                text = text[: match.start()]
        elif (freq_hz := frequency_in(text)) is not None:
            at["frequency"] = freq_hz
            text = re.sub(r"(\bf\w*[\s:=,]*)?[\d.,p]+[\s_,]*[kmg]?hz", " ", text, flags=re.I)

    def angle(match: re.Match[str]) -> str:
        role = read_heading(match[1]).role
        if role not in (*ANGLE_ROLES, "angle"):
            return match[0]
        scale = DEGREES.get((match[3] or "").lower(), 1)
        at[str(role)] = float(match[2].replace(",", ".")) * scale
        return " "

    return at, _NAMED_ANGLE.sub(angle, text)
