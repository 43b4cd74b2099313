"""A table in long form: a row for each place, and a column for each thing known there."""

from dataclasses import dataclass, field, replace

import numpy as np

from rangectl.core.arrays import Floats, Indices

TOP_ROW = "the top row"
_MOST_DESCRIBED = 8


@dataclass
class Cells:
    """Numbers are NaN where a cell is empty."""

    header: list[str]  # "" for a column with no name
    numbers: Floats  # (rows, columns)
    words: dict[int, list[str]] = field(default_factory=dict)  # the columns that hold text
    titles: list[str] = field(default_factory=list)  # the lines above the header
    # Columns at the end that come from a matrix's top row or from titles, and where each is from.
    added: dict[int, str] = field(default_factory=dict)
    serial: Indices | None = None  # each row's place in its block, where that is not its own
    lines: tuple[int, int] | None = None  # the first and last, counted from 1
    places: list[int] | None = None  # each column's on the page, where that is not its own
    paired: bool = False  # two readings stand under each number of the top row
    # Text where a column has numbers. It matters only if that column is read.
    faults: dict[int, tuple[int, str]] = field(default_factory=dict)  # line from 0, and the text

    @property
    def own(self) -> int:
        """How many of its columns are on the page."""
        return len(self.header) - len(self.added)

    def adding(self, name: str, values: Floats | list[str], origin: str) -> "Cells":
        column, words = len(self.header), self.words
        if isinstance(values, list):
            words, values = words | {column: values}, np.full(len(values), np.nan)
        return replace(
            self,
            header=[*self.header, name],
            numbers=np.column_stack([self.numbers, values]),
            words=words,
            added=self.added | {column: origin},
        )

    def on_page(self, column: int) -> int:
        return column if self.places is None else self.places[column]

    def called(self, column: int) -> str:
        """A column, for people."""
        name = self.header[column]
        quoted = f' "{name if len(name) <= 40 else name[:39] + "…"}"' if name else ""
        return self.added.get(column) or f"column {self.on_page(column) + 1}{quoted}"

    def described(self, roles: dict[int, str]) -> str:
        """Which column is taken as what."""
        taken = [f"{self.called(column)} as {role}" for column, role in sorted(roles.items())]
        if len(taken) > _MOST_DESCRIBED:
            taken[_MOST_DESCRIBED - 1 :] = [f"{len(taken) - _MOST_DESCRIBED + 1} more"]
        return ", ".join(taken)
