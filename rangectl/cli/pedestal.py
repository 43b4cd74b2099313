"""Commands that point the antenna."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rangectl.cli import options
from rangectl.cli.output import finish, note

if TYPE_CHECKING:
    from rangectl.core.geometry import Angles
    from rangectl.measure.bench import Bench


def _degrees(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="DEG", callback=options.finite, help=text)


def move(
    azimuth: Annotated[float | None, _degrees("Anticlockwise, seen from above.")] = None,
    elevation: Annotated[
        float | None, _degrees("The second axis.", "--elevation", "--roll")
    ] = None,
    by: Annotated[bool, typer.Option("--by", help="The angles are steps, not positions.")] = False,
    level: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Read the signal there, with this plan.")
    ] = None,
    range_file: options.RangeFile = None,
    as_json: options.Json = False,
) -> None:
    """Move the pedestal. With no angle, say where it is."""
    from rangectl.core.geometry import Angles
    from rangectl.measure.alignment import LevelMeter, jog
    from rangectl.measure.plan import load_plan

    plan = load_plan(level) if level else None
    with options.at_work(range_file) as bench:
        bench.connect(("positioner",))
        if by:
            here = jog(bench, azimuth or 0.0, elevation or 0.0)
        else:
            here = bench.positioner.checked_position()
        if not by and (azimuth, elevation) != (None, None):
            pairs = zip((azimuth, elevation), here, strict=True)
            here = bench.positioner.move_to(
                Angles(*(now if to is None else to for to, now in pairs))
            )
        level_db = LevelMeter(bench, plan).level_db() if plan else None
    _report(bench, here, level_db, as_json)


def home(
    set_here: Annotated[bool, typer.Option("--set", help="Call this position home.")] = False,
    search: Annotated[bool, typer.Option("--search", help="Seek the home switches.")] = False,
    checked: Annotated[
        bool, typer.Option("--checked", help="Believe what it reads, though home was in doubt.")
    ] = False,
    range_file: options.RangeFile = None,
    as_json: options.Json = False,
) -> None:
    """Go home, set home, or search for it."""
    if set_here + search + checked > 1:
        raise typer.BadParameter("give only one of --set, --search and --checked")
    with options.at_work(range_file) as bench:
        bench.connect(("positioner",))
        positioner = bench.positioner
        if set_here:
            positioner.set_home()
        elif search:
            positioner.find_home()
        elif checked:
            positioner.accept_home()
        else:
            positioner.go_home()
        here = positioner.position()
    _report(bench, here, None, as_json)


def boresight(
    plan_file: options.PlanFile,
    set_home: Annotated[bool, typer.Option("--set-home", help="Then call it home.")] = False,
    range_file: options.RangeFile = None,
    as_json: options.Json = False,
) -> None:
    """Search for the centre of the beam, and stop there."""
    from rangectl.measure.alignment import find_boresight
    from rangectl.measure.plan import load_plan

    plan = load_plan(plan_file)
    with options.at_work(range_file) as bench:
        here, level_db = find_boresight(bench, plan, lambda at, db: note(f"{at}: {db:.2f} dB"))
        if set_home:
            bench.positioner.set_home()
    _report(bench, here, level_db, as_json)


def _report(bench: "Bench", here: "Angles", level_db: float | None, as_json: bool) -> None:
    level = "" if level_db is None else f": {level_db:.2f} dB"
    settings = bench.positioner.settings
    values = here._asdict() | {f"{settings.axis_names[1]}_deg": here[1], "level_db": level_db}
    finish(as_json, values, f"At {settings.show(here)}{level}.")
