"""Finding drivers, emulators and the simulator through entry points."""

import functools
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.clock import Clock
from rangectl.core.errors import InputError
from rangectl.core.links import Link
from rangectl.core.operator import Operator
from rangectl.core.rehearsal import Assumptions, Subject
from rangectl.core.scan import Scan

RECEIVERS = "rangectl.receivers"
POSITIONERS = "rangectl.positioners"
EMULATORS = "rangectl.emulators"
SIMULATORS = "rangectl.simulators"


class SimulatedRange(Protocol):
    """What a bench puts in place of the real links, operator and disk."""

    operator: Operator

    def link(self, role: str, name: str = "") -> Link:
        """An in-process link to the "receiver" or the "positioner", or to a companion of it."""

    def rehearse(self, subject: Subject) -> Assumptions:
        """Fit to `subject`, and to the site, whatever the range file does not describe."""

    def assume(self, keys: Mapping[str, Any]) -> None:
        """Set the scene as an earlier `rehearse` did."""

    def disk_fills(self) -> bool:
        """Whether it is time to act out a full disk."""


class Simulator(SimulatedRange, Protocol):
    """The whole simulator, for demonstrations and for serving."""

    def __init__(
        self,
        range_table: Mapping[str, Any],
        clock: Clock,
        source: str,
        folder: Path,
        read: Callable[[Path], Scan],
    ) -> None:
        """`read` lends it the file formats, for an antenna that is a pattern file."""

    def truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        """The direct path alone, free of echoes and noise: (angles, frequencies).

        The angles are the pedestal's, so the second is the roll where it has one.
        """

    def far_truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        """As `truth`, but of the far field, which is what a near-field transform should give."""

    def serve(self) -> AbstractContextManager[dict[str, dict[str, str]]]:
        """Serve the emulators on loopback; yield, by role, the keys that reach them."""


@functools.cache
def _entry_points(group: str) -> dict[str, metadata.EntryPoint]:
    return {point.name: point for point in metadata.entry_points(group=group)}


def names(group: str) -> list[str]:
    return sorted(_entry_points(group))


def load(group: str, name: str) -> Any:
    """The class registered as `name`."""
    kind = group.rpartition(".")[2].removesuffix("s")
    if name not in _entry_points(group):
        raise InputError(
            f"There is no {kind} named {name!r}.",
            f"Choose from {', '.join(names(group))}, or install the package that provides it.",
        )
    try:
        return _entry_points(group)[name].load()
    except ImportError as error:
        raise InputError(
            f"The {kind} {name!r} cannot be loaded: {error}.", "Install its package again."
        ) from error
