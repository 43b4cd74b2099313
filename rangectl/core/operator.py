"""Whoever sees to the antennas: a person on a real range, and the simulator in a dry run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, kw_only=True)
class Arrangement:
    """What no instrument can set. The defaults are how a range is left between jobs."""

    polarisation: str = "vertical"  # of the source, as the analyzer reads it
    two_inputs: bool = False  # each of the source's polarisations has an input of the analyzer
    standard: bool = False  # the standard-gain antenna stands in for the antenna under test
    termination: str | None = None  # or, on its cable, an "open", a "short" or a "load"


class Operator(Protocol):
    needs_reminding: bool  # to undo what was asked for during a job

    def arrange(self, arrangement: Arrangement, request: str = "") -> None:
        """Return once the range is so.

        `request` says what a person must do. With none, a person has seen to it beforehand.
        """


class Person:
    needs_reminding = True

    def __init__(self, ask: Callable[[str], None]) -> None:
        self._ask = ask

    def arrange(self, arrangement: Arrangement, request: str = "") -> None:
        if request:
            self._ask(request)
