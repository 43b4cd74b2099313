"""Questions for an operator, each of which a flag can answer beforehand."""

import threading
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from rangectl.core.errors import InputError
from rangectl.measure.bench import Bench

T = TypeVar("T")


@dataclass(frozen=True)
class Question(Generic[T]):
    flag: str  # that answers it, without the dashes
    text: str
    parse: Callable[[str], T]  # raises InputError
    choices: Mapping[str, str] = field(default_factory=dict)  # answers, and what each means
    usual: str = ""  # what Enter alone says

    @property
    def lines(self) -> list[str]:
        width = max(map(len, self.choices), default=0)
        listed = enumerate(self.choices.items(), 1)
        return [
            self.text,
            *(f"{n:4}  {name:{width}}  {what}".rstrip() for n, (name, what) in listed),
        ]

    def read(self, typed: str) -> T:
        """A choice may be given by its number."""
        numbered = {str(number): name for number, name in enumerate(self.choices, 1)}
        typed = typed.strip() or self.usual
        if not typed:
            raise InputError("That needs an answer.")
        return self.parse(numbered.get(typed, typed))


class Console(Protocol):
    """How a front end reaches the operator."""

    @property
    def attended(self) -> bool:
        """Whether anyone is there to answer."""

    def tell(self, text: str) -> None: ...

    def read_line(self, usual: str, halt: threading.Event) -> str:
        """Raises `Halted` if the operator halts or leaves."""

    def working(self, bench: Bench) -> AbstractContextManager[None]:
        """Within it the operator can halt `bench`. After it, that is at rest and closed."""


@dataclass
class Interview:
    console: Console
    given: dict[str, str] = field(default_factory=dict)  # by flag; each is used once

    def can_answer(self, flag: str) -> bool:
        return flag in self.given or self.console.attended

    def ask(self, question: Question[T], halt: threading.Event | None = None) -> T:
        """An operator is asked until the answer can be used. With nobody there, it never waits."""
        if question.flag in self.given:
            try:
                return question.parse(self.given.pop(question.flag).strip())
            except InputError as error:
                raise InputError(f"--{question.flag}: {error.cause}", error.cure) from None
        if not self.console.attended:
            if question.usual:
                return question.parse(question.usual)
            raise InputError(f"Nobody is there to ask: {question.text}", f"Give --{question.flag}.")
        self.console.tell("\n".join(["", *question.lines]))
        while True:
            typed = self.console.read_line(question.usual, halt or threading.Event())
            try:
                return question.read(typed)
            except InputError as error:
                self.console.tell(str(error))

    def agrees(self, flag: str, text: str, usual: str, halt: threading.Event | None = None) -> bool:
        return self.ask(Question(flag, f"{text} (yes or no)", _yes, usual=usual), halt)


def _yes(typed: str) -> bool:
    if typed.lower() not in ("y", "yes", "n", "no"):
        raise InputError(f"{typed!r} is neither yes nor no.")
    return typed.lower().startswith("y")
