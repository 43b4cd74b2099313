"""Choosing among rival readings of a table.

A rival is no more than a set of options, with a weight of evidence. The winner's options are then
followed just as the user's would be, so a reading that is offered can always be asked for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rangectl.core.arrays import to_db
from rangectl.core.errors import InputError
from rangectl.core.reading import AmbiguousFile, Candidate, ReadOptions, as_flags
from rangectl.core.scan import Scan
from rangectl.files.source import Source

# Weights add. They rank kinds of evidence, and are no probabilities.
NAMED_EXACTLY, NAMED = 7, 5  # a heading says so: "azimuth", or only "angle"
PLAINLY_RUNS, RUNS = 4, 3  # the numbers run as such a column's do
CUSTOM = 2  # tables are usually laid out so
FAINT = 1  # too little to decide anything alone
CLEAR = 2  # with a smaller lead than this, the file is refused
CERTAIN = 5  # and with a smaller lead than this, the reading is a guess
_CHOOSE = "Add the options of the reading that is meant:"
_MOST_CANDIDATES = 12
_MOST_TRIES, _FEWEST_TRIES, _TRIED_CELLS = 40, 4, 5_000_000  # each try reads the table again


@dataclass(frozen=True)
class Rival:
    text: str
    settings: dict[str, Any]  # fields of ReadOptions
    weight: float = 0.0
    doubt: str = ""  # what is a guess in it, however far it leads


@dataclass
class Inquiry:
    """One attempt at a file: the options so far, whether given or worked out, and the guesses."""

    source: Source
    given: ReadOptions
    guesses: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.options = self.given

    def settle(self, question: str, rivals: Sequence[Rival]) -> None:
        """Take the options of a clear winner, or refuse with `question` as the cause."""
        best, *others = sorted(rivals, key=lambda rival: -rival.weight)
        lead = best.weight - others[0].weight if others else np.inf
        if lead < CLEAR:
            close = [rival for rival in others if best.weight - rival.weight < CERTAIN]
            raise self.refusal(question, [best, *close])
        if best.doubt:
            self.guess(best.doubt, f"--{next(iter(best.settings)).replace('_', '-')}")
        elif lead < CERTAIN:
            mine, theirs = (rival.text.split(", ") for rival in (best, others[0]))
            taken = [claim for claim in mine if claim not in theirs]
            passed = [claim for claim in theirs if claim not in mine]
            text = ", ".join(taken) or f"not {', '.join(passed)}"
            flags = as_flags(replace(ReadOptions(), **others[0].settings))
            self.guesses.append(
                f"Guessed: {text}. For {', '.join(passed or theirs)}, pass {flags}."
            )
        self.options = replace(self.options, **best.settings)

    def guess(self, text: str, flag: str) -> None:
        guess = f"Guessed: {text}. {flag} settles it."
        if guess not in self.guesses:
            self.guesses.append(guess)

    def refusal(self, question: str, rivals: Sequence[Rival]) -> AmbiguousFile:
        candidates = [
            Candidate(rival.text, replace(self.given, **rival.settings))
            for rival in rivals[:_MOST_CANDIDATES]
        ]
        cause = f"{self.source.path}: {question}."
        return AmbiguousFile(cause, _CHOOSE, candidates)


def with_tried_candidates(
    read: Callable[[ReadOptions], Scan], options: ReadOptions, cells: int
) -> Scan:
    """`read(options)`. If that is ambiguous, only candidates that do give a scan are offered."""
    try:
        return read(options)
    except _Tried:
        raise
    except AmbiguousFile as error:
        first = error
    waiting, failures = list(first.candidates), []
    offered: list[Candidate] = []
    for _ in range(int(np.clip(_TRIED_CELLS // max(cells, 1), _FEWEST_TRIES, _MOST_TRIES))):
        if not waiting or len(offered) >= _MOST_CANDIDATES:
            break
        candidate = waiting.pop(0)
        try:
            text = f"{candidate.description}: {_peak(read(candidate.options))}"
            offered.append(Candidate(text, candidate.options))
        except AmbiguousFile as error:  # a further question, whose answers share what room is left
            room = max((_MOST_CANDIDATES - len(offered)) // (len(waiting) + 1), 2)
            further = [
                Candidate(f"{candidate.description}, {more.description}", more.options)
                for more in error.candidates[:room]
            ]
            if isinstance(error, _Tried):
                offered += further
            else:
                waiting[:0] = further
        except InputError as error:
            failures.append(error)
    if not offered:
        raise failures[0] if failures else first
    raise _Tried(first.cause, _CHOOSE, offered)


class _Tried(AmbiguousFile):
    """Each of its candidates is known to give a scan."""


def _peak(scan: Scan) -> str:
    """What tells a user whether a reading makes sense."""
    level_db = np.nan_to_num(to_db(scan.response), nan=-np.inf).max(axis=1)
    row = int(np.argmax(level_db))
    angles = scan.directions.own_deg(planned=True).items()
    where = ", ".join(f"{axis} {deg[row]:g}°" for axis, deg in angles if np.ptp(deg) > 0)
    return f"peak {level_db[row]:.4g} {scan.unit}" + (f" at {where}" if where else "")
