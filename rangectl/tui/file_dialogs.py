"""Asking which file to open or save, and whether to replace one."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from rangectl.core.errors import InputError
from rangectl.core.reading import AmbiguousFile, ReadOptions
from rangectl.files.output import is_database
from rangectl.files.understanding import understanding
from rangectl.measure import setups
from rangectl.tui import file_jobs
from rangectl.tui.dialogs import OpenPicker, Question, SavePicker
from rangectl.tui.page import Page
from rangectl.tui.reading_dialog import ReadingChoice


def open_data(page: Page) -> None:
    desk = page.desk
    if desk.plot.running:
        desk.tell("A scan is on the plot. Press a to overlay a file on it.")
    else:
        page.ask(OpenPicker("Open a run or a pattern"), partial(_open, page))


def _open(page: Page, path: Path) -> None:
    """Choosing the file that is on the plot asks how else to read it."""
    shown = page.desk.plot.data
    facts = understanding(shown.stored) if shown and shown.path == path else {}
    if not facts or is_database(path):
        _read(page, file_jobs.open_data, path)
    else:
        why = f"It was read with {facts.get('columns', 'no options')}."
        dialog = ReadingChoice(path.name, why, (), ReadOptions())
        page.ask(dialog, partial(_read, page, file_jobs.open_data, path))


def _read(
    page: Page, job: Callable[..., None], path: Path, options: ReadOptions | None = None
) -> None:
    def ask(error: InputError) -> None:
        candidates = error.candidates if isinstance(error, AmbiguousFile) else ()
        why = (error.cause if candidates else str(error)).replace(str(path), path.name)
        dialog = ReadingChoice(path.name, why, candidates, options or ReadOptions())
        page.ask(dialog, partial(_read, page, job, path))

    job(page.desk, path, options, ask)


def overlay(page: Page) -> None:
    desk = page.desk
    if desk.plot.overlay is not None:
        desk.set_overlay(None)
    else:
        page.ask(OpenPicker("Overlay"), partial(_read, page, file_jobs.overlay))


def save_data(page: Page) -> None:
    if (scan := page.desk.plot.scan) is None:
        page.desk.tell("There is no data to save yet.")
        return
    save = file_jobs.data_saver(page.desk)
    picker = SavePicker("Save data: .csv .msi .adf .ant .s2p .cti .mat .sph", f"{scan.name}.csv")
    page.ask(picker, lambda path: page.replacing([path], lambda: save(path)))


def save_setup(page: Page) -> None:
    def save(name: Path) -> None:
        paths = list(setups.setup_paths(name))
        page.replacing(paths, lambda: file_jobs.save_setup(page.desk, name))

    page.ask(SavePicker("Save the set-up as NAME.par and NAME.hps", "setup.par"), save)


def recall_setup(page: Page, then: Callable[[], None]) -> None:
    desk = page.desk

    def pick() -> None:
        picker = OpenPicker("Recall a set-up or a plan", (".par", ".toml"))
        page.ask(picker, lambda name: file_jobs.recall_setup(desk, name, then))

    if desk.plan == desk.saved_plan:
        pick()
    else:
        question = Question("Replace the plan?", "Its changes have not been saved.", "Replace")
        page.confirm(question, pick)
