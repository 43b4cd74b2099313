"""Options that settle what an ambiguous file means."""

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeVar, get_args

from rangectl.core.errors import InputError

LevelUnit = Literal["dB", "dBi", "dBd", "dBm", "attenuation", "field", "power"]
AngleUnit = Literal["deg", "rad"]
FreqUnit = Literal["Hz", "kHz", "MHz", "GHz"]
DecimalMark = Literal["point", "comma"]
Across = Literal["frequency", "azimuth", "elevation", "theta", "phi"]

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves each to be found from the file."""

    column: str | None = None  # which of several quantities, by name or by number from 1
    columns: str | None = None  # what each column holds, such as "azimuth,level,phase"
    sheet: str | None = None  # of a workbook
    level_unit: LevelUnit | None = None
    angle_unit: AngleUnit | None = None
    freq_unit: FreqUnit | None = None
    decimal: DecimalMark | None = None
    skip: int | None = None  # lines at the top to take no notice of
    lines: str | None = None  # the rows of numbers, counted from 1, such as "5-40"
    across: Across | None = None  # what the numbers along the top of a matrix are
    transpose: bool | None = None  # the table runs across the page
    angles: str | None = None  # "START:STEP" in degrees, where the file gives none
    names: str | None = None  # of a folder's files, such as "az{azimuth}_el{elevation}"

    def choose(self, offered: Mapping[str, T], usual: str | None = None) -> tuple[T, list[str]]:
        """The item that `column` names, or else `usual` or the first; and a word on the rest."""
        names = list(offered)
        listed = ", ".join(f"{n} ({name})" for n, name in enumerate(names[:12], 1))
        if self.column is None:
            name = usual if usual is not None else names[0]
            told = f"Reading {name}. --column takes any of {listed}."
            return offered[name], [told] if len(names) > 1 else []
        wanted = self.column.strip().lower()
        matches = [n for n in names if n.lower() == wanted]
        if not matches and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            matches = [names[int(wanted) - 1]]
        matches = matches or [n for n in names if wanted in n.lower()]
        if len(matches) != 1 and len(names) > 1:
            raise InputError(
                f"--column {self.column} names no one thing.", f"Choose from {listed}."
            )
        return offered[(matches or names)[0]], []


@dataclass(frozen=True)
class Candidate:
    """One way to read a file, and all the options that select it."""

    description: str
    options: ReadOptions


class AmbiguousFile(InputError):
    """A file can be read in several ways, and none is clearly the one meant."""

    def __init__(self, cause: str, cure: str = "", candidates: Sequence[Candidate] = ()) -> None:
        listed = (f"\n  {as_flags(c.options)}\n      {c.description}" for c in candidates)
        super().__init__(cause, cure + "".join(listed))
        self.candidates = tuple(candidates)


def as_flags(options: ReadOptions) -> str:
    """As they are typed on a command line."""
    words = []
    for name, value in asdict(options).items():
        flag, text = f"--{name.replace('_', '-')}", str(value)
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            if not re.fullmatch(r"[\w.,:/+-]+", text):
                # Double quotes serve every shell, unless it would expand what is in them.
                text = shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
            words.append(f"{flag}{'=' if text.startswith('-') else ' '}{text}")
    return " ".join(words)


def from_flags(text: str) -> ReadOptions:
    """The inverse of `as_flags`."""
    known = {f"--{name.replace('_', '-')}": name for name in asdict(ReadOptions())}
    try:
        words = shlex.split(text)
    except ValueError:
        raise InputError("A quotation is not closed.", "Add its second mark.") from None
    given: dict[str, Any] = {}
    while words:
        flag, _, value = words.pop(0).partition("=")
        if flag not in known:
            raise InputError(f"{flag} is not an option here.", f"Use {', '.join(known)}.")
        if flag == "--transpose":
            given["transpose"] = True
        elif value or words:
            given[known[flag]] = _option_value(flag, value or words.pop(0))
        else:
            raise InputError(f"{flag} has no value.", "Put one after it.")
    return ReadOptions(**given)


def _option_value(flag: str, text: str) -> str | int:
    if flag == "--skip":
        if not text.isdecimal():
            raise InputError(f"--skip {text} is not a count.", "Give a number of lines.")
        return int(text)
    kinds = {
        "--level-unit": LevelUnit,
        "--angle-unit": AngleUnit,
        "--freq-unit": FreqUnit,
        "--decimal": DecimalMark,
        "--across": Across,
    }
    choices: dict[str, str] = {choice.lower(): choice for choice in get_args(kinds.get(flag))}
    if choices and text.lower() not in choices:
        raise InputError(f"{flag} cannot be {text}.", f"Use {', '.join(choices.values())}.")
    return choices.get(text.lower(), text)


def start_and_step_deg(angles: str) -> tuple[float, float]:
    """The two numbers of `ReadOptions.angles`."""
    try:
        start_deg, step_deg = map(float, re.split("[:,]", angles))
    except ValueError:
        start_deg = step_deg = math.nan
    if not math.isfinite(start_deg + step_deg) or step_deg == 0:
        raise InputError(
            f"--angles {angles} is not a start and a step.",
            "Give both in degrees, as in --angles=-180:5.",
        )
    return start_deg, step_deg
