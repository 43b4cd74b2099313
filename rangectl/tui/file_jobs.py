"""Opening and saving a desk's data, pictures and set-ups, once the file has been named."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from rangectl.analysis.processing import normalised
from rangectl.core.errors import InputError
from rangectl.core.reading import ReadOptions
from rangectl.core.scan import Scan
from rangectl.files.output import unused_name
from rangectl.files.understanding import understanding
from rangectl.jobs.exporting import export
from rangectl.jobs.reading import read_any
from rangectl.measure import resumption, setups
from rangectl.measure.plan import Plan
from rangectl.tui.desk import Desk
from rangectl.tui.plot_state import ScanStages
from rangectl.tui.worker import Job

Ask = Callable[[InputError], None]  # how to read a file that was refused
T = TypeVar("T")


def _read(
    desk: Desk, load: Callable[[], T], then: Callable[[T], None], ask: Ask | None, retry: bool
) -> None:
    """A refusal goes to `ask` if an option could settle it, or if options were being tried."""

    def attempt() -> Callable[[], None]:
        try:
            return partial(then, load())
        except InputError as error:
            if ask is None or not (retry or "--" in error.cure):
                raise
            return partial(ask, error)

    desk.compute(attempt, lambda outcome: outcome())


def _stages(path: Path, options: ReadOptions | None) -> ScanStages:
    return ScanStages.of(path, read_any(path, options), None, True)


def open_data(
    desk: Desk, path: Path, options: ReadOptions | None = None, ask: Ask | None = None
) -> None:
    def load() -> tuple[ScanStages, bool]:
        data = _stages(path, options)
        return data, data.stored.setup is not None and resumption.missing_points(path) > 0

    def show(found: tuple[ScanStages, bool]) -> None:
        data, unfinished = found
        desk.plot.reset()
        desk.resumable = data.path if unfinished else None
        desk.plot.normalise = "none"
        desk.show(data)
        if guesses := understanding(data.stored).get("guesses"):
            desk.tell(f"{guesses} Open the file again to give options.")

    _read(desk, load, show, ask, options is not None)


def overlay(
    desk: Desk, path: Path, options: ReadOptions | None = None, ask: Ask | None = None
) -> None:
    def show(data: ScanStages) -> None:
        desk.set_overlay(data)
        if guesses := understanding(data.stored).get("guesses"):
            desk.tell(guesses)

    _read(desk, lambda: _stages(path, options), show, ask, options is not None)


def _as_plotted(desk: Desk) -> tuple[Scan, str]:
    """The scan on the plot, and how to normalise it."""
    plot, scan = desk.plot, desk.plot.scan
    assert scan is not None
    if plot.reference_db is not None:
        scan = replace(scan, reference_db=plot.reference_db)
    return scan, "none" if plot.running else plot.normalise


def data_saver(desk: Desk) -> Callable[[Path], None]:
    """Saves the scan as it is plotted now, though a run may go on while the file is named."""
    scan, how = _as_plotted(desk)

    def save(path: Path) -> None:
        desk.compute(
            lambda: export(normalised(scan, how), path),
            lambda warnings: desk.tell(" ".join([f"Saved {path.name}.", *warnings])),
        )

    return save


def hard_copy(desk: Desk, suffix: str) -> None:
    plot = desk.plot
    patterns = list(plot.patterns().values())
    if not patterns:
        desk.tell("There is nothing to draw yet.")
        return
    path = unused_name(Path(f"{patterns[0].name}.{suffix}"))
    (scan, how), style, freq_hz = _as_plotted(desk), plot.style, plot.freq_hz
    limits, moved_db = desk.band(patterns[0]), plot.moved_db(patterns[0])
    bands = [(limits.low_db + moved_db, limits.high_db + moved_db)] if limits else []

    def draw() -> None:
        from rangectl.plots import cuts, maps

        if style == "map":
            maps.plot_map(normalised(scan, how), path, freq_hz, plot.range_db, None)
        else:
            cuts.plot_cuts(patterns, path, style=style, range_db=plot.range_db, bands=bands)

    desk.compute(draw, lambda _: desk.tell(f"Saved {path.name}."))


def save_setup(desk: Desk, name: Path) -> None:
    plan = desk.plan

    def saved(paths: list[Path]) -> None:
        desk.saved_plan = plan
        desk.tell(f"Saved {' and '.join(path.name for path in paths)}.")

    desk.submit(
        Job("saving the set-up", lambda: setups.save_setup(desk.bench, plan, name, True), saved)
    )


def recall_setup(desk: Desk, name: Path, then: Callable[[], None] = lambda: None) -> None:
    def recalled(found: tuple[Plan, bool]) -> None:
        desk.saved_plan, sent = found
        desk.set_plan(desk.saved_plan)
        then()
        desk.tell("Recalled the plan" + (" and the analyzer's state." if sent else "."))

    desk.submit(Job("recalling", lambda: setups.recall_setup(desk.bench, name), recalled))
