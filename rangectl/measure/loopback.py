"""Serving a simulated range on loopback, for programs that expect real instruments."""

import contextlib
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rangectl.core.clock import WallClock
from rangectl.core.rehearsal import Subject
from rangectl.files.output import refuse_existing
from rangectl.files.text import read_bytes
from rangectl.files.toml import write_toml
from rangectl.measure.bench import build_simulator
from rangectl.measure.range_file import Range
from rangectl.measure.range_state import PedestalFile


def driver_keys(typed: str) -> dict[str, Any]:
    """An instrument's table from its driver's name, which may carry keys: "scpi,dialect=znb"."""
    name, *pairs = (part.strip() for part in typed.split(","))
    keys: dict[str, Any] = {"driver": name}
    for key, _, text in (pair.partition("=") for pair in pairs):
        keys[key] = text
        with contextlib.suppress(tomllib.TOMLDecodeError):  # a number, true or false
            keys[key] = tomllib.loads(f"value = {text}")["value"]
    return keys


def with_drivers(range_: Range, receiver: str | None, positioner: str | None) -> Range:
    """`range_` with other instruments, named as for `driver_keys`."""
    table = range_.site.to_dict()
    for role, driver in (("receiver", receiver), ("positioner", positioner)):
        if driver is not None and driver != getattr(range_, role).driver:
            table[role] = driver_keys(driver)
    return Range.parse(table, range_.source, range_.folder)


@contextlib.contextmanager
def served(
    range_: Range,
    path: Path,
    speed: float = 1.0,
    overwrite: bool = False,
    subject: Subject | None = None,
    tell: Callable[[str], None] = lambda sentence: None,
) -> Iterator[dict[str, Any]]:
    """Serve `range_` at `speed` times real time, and write a range file that reaches it.

    What the scene assumes, for `subject` and where the range is silent, is given to `tell`.
    """
    if path.is_file() and path.stat().st_size and b"served_speed" not in read_bytes(path):
        refuse_existing(path, overwrite)  # it may describe someone's real range
    range_ = range_.as_dry_run()
    simulator = build_simulator(range_, WallClock(speed))
    for sentence in simulator.rehearse(subject or Subject()).sentences:
        tell(sentence)
    with simulator.serve() as addresses:
        table = {**range_.to_dict(), "served_speed": speed}
        del table["simulation"]
        for role, keys in addresses.items():
            table[role] |= keys
        for address in addresses["positioner"].values():  # an earlier server may have had the port
            PedestalFile(address, range_.positioner.driver).forget()
        write_toml(path, table, "Reaches the emulators for as long as `rangectl sim serve` runs.")
        yield addresses
