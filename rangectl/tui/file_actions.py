"""Opening and saving: data, pictures and set-ups."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rangectl.analysis.processing import normalised
from rangectl.files.output import unused_name
from rangectl.files.registry import write_scan
from rangectl.measure import resuming, setups
from rangectl.measure.plan import Plan
from rangectl.tui.dialogs import OpenPicker, Question, SavePicker
from rangectl.tui.plan_page import PlanPage
from rangectl.tui.view import Data
from rangectl.tui.worker import Job

if TYPE_CHECKING:
    from rangectl.tui.app import RangeApp


def open_data(app: "RangeApp") -> None:
    def load(path: Path) -> tuple[Data, bool]:
        data = Data.load(path)
        return data, data.stored.setup is not None and resuming.missing_points(path) > 0

    def show(found: tuple[Data, bool]) -> None:
        data, unfinished = found
        app.view.reset()
        app.resumable = data.path if unfinished else None
        app.view.normalise = "none"
        app.show(data)

    if app.view.running:
        app.tell("A scan is on the plot. Press a to overlay a file on it.")
    else:
        app.pick(
            OpenPicker("Open a run or a pattern"), lambda p: app.compute(lambda: load(p), show)
        )


def overlay(app: "RangeApp") -> None:
    def show(data: Data | None) -> None:
        app.view.overlay, app.stale = data, True

    if app.view.overlay is not None:
        show(None)
    else:
        app.pick(OpenPicker("Overlay"), lambda path: app.compute(lambda: Data.load(path), show))


def save_data(app: "RangeApp") -> None:
    view = app.view
    if (scan := view.scan) is None:
        app.tell("There is no data to save yet.")
        return
    if view.reference_db is not None:
        scan = replace(scan, reference_db=view.reference_db)
    how = "none" if view.running else view.normalise

    def save(path: Path) -> None:
        def told(warnings: list[str]) -> None:
            app.tell(" ".join([f"Saved {path.name}.", *warnings]))

        app.replacing(
            [path], lambda: app.compute(lambda: write_scan(normalised(scan, how), path), told)
        )

    app.pick(SavePicker("Save data: .csv .msi .adf .s2p .cti .mat", f"{scan.name}.csv"), save)


def hard_copy(app: "RangeApp", suffix: str) -> None:
    patterns, view = list(app.view.patterns().values()), app.view
    if not patterns:
        app.tell("There is nothing to draw yet.")
        return
    path, style = (
        unused_name(Path(f"{patterns[0].name}.{suffix}")),
        "polar" if view.polar else "rectangular",
    )

    def draw() -> None:
        from rangectl.plots.cuts import plot_cuts

        plot_cuts(patterns, path, style=style, range_db=view.range_db)

    app.compute(draw, lambda _: app.tell(f"Saved {path.name}."))


def save_setup(app: "RangeApp") -> None:
    def save(name: Path) -> None:
        plan = app.plan

        def saved(paths: list[Path]) -> None:
            app.saved_plan = plan
            app.tell(f"Saved {' and '.join(path.name for path in paths)}.")

        job = Job(
            "saving the set-up", lambda: setups.save_setup(app.bench, plan, name, True), saved
        )
        app.replacing(list(setups.setup_paths(name)), lambda: app.submit(job))

    app.pick(SavePicker("Save the set-up as NAME.par and NAME.hps", "setup.par"), save)


def recall_setup(app: "RangeApp") -> None:
    def recalled(found: tuple[Plan, bool]) -> None:
        app.saved_plan, sent = found
        app.set_plan(app.saved_plan)
        if isinstance(app.screen, PlanPage):
            app.screen.fill()
        app.tell("Recalled the plan" + (" and the analyzer's state." if sent else "."))

    def recall(name: Path) -> None:
        app.submit(Job("recalling", lambda: setups.recall_setup(app.bench, name), recalled))

    def pick() -> None:
        app.pick(OpenPicker("Recall a set-up or a plan", (".par", ".toml")), recall)

    if app.plan == app.saved_plan:
        pick()
    else:
        app.confirm(
            Question("Replace the plan?", "Its changes have not been saved.", "Replace"), pick
        )
