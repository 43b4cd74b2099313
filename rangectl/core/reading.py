"""Options that settle what an ambiguous file means."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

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
