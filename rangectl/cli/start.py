"""Commands for a range's first hour: describe it, and survey it."""

import contextlib
import shutil
import sys
import textwrap
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rangectl.cli import options
from rangectl.cli.output import note, report
from rangectl.core.errors import Halted
from rangectl.core.units import FREQUENCY, LENGTH, TIME

if TYPE_CHECKING:
    from rangectl.measure.bench import Bench

_AROUND = "The frequency that matters, as 2.45GHz."
_APERTURE = "The antenna's largest size, as 6cm."
_DRIVER = "Its driver. Keys may follow: grbl,baud=9600."
_ADDRESS = "A serial port, host:port or VISA resource."


def _under_peak(value: float) -> float:
    if not -120 <= value < 0:
        raise typer.BadParameter("must be from -120 to under 0, as -40")
    return value


def _step(value: float) -> float:
    if not 0.01 <= value <= 45:
        raise typer.BadParameter("must be from 0.01 to 45")
    return value


WantedError = Annotated[
    float,
    typer.Option(
        metavar="DB", callback=_under_peak, help="The error wanted: rms, against the peak."
    ),
]


def survey(
    around: Annotated[str, typer.Option(metavar="F", help=_AROUND)],
    out: Annotated[Path, typer.Option(metavar="PLAN", help="The plan to write.")],
    range_file: options.RangeFile = None,
    dry_run: options.DryRun = False,
    aperture: Annotated[str | None, typer.Option(metavar="L", help=_APERTURE)] = None,
    error_db: WantedError = -40.0,
    span: Annotated[
        str | None, typer.Option(metavar="F", help="Never sweep wider than this, about --around.")
    ] = None,
    step: Annotated[
        float, typer.Option(metavar="DEG", callback=_step, help="The coarsest step to plan.")
    ] = 5.0,
    sounding: Annotated[
        str, typer.Option(metavar="T", help="The range time that the survey may take.")
    ] = "2min",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Sound the site with a few wide sweeps, and write the plan that suits it."""
    from rangectl.jobs import surveying
    from rangectl.jobs.range_questions import positive
    from rangectl.measure.survey.sounding import Request

    request = Request(
        freq_hz=positive(FREQUENCY, around),
        error_db=error_db,
        aperture_m=None if aperture is None else positive(LENGTH, aperture),
        span_hz=None if span is None else positive(FREQUENCY, span),
        step_deg=step,
        sounding_s=positive(TIME, sounding),
    )
    bench = options.open_bench(range_file, dry_run)
    options.announce(bench)
    with bench.working():
        result = surveying.survey(bench, request, out, overwrite=overwrite, tell=note)
    report(result, as_json)


def new(
    around: Annotated[str | None, typer.Option(metavar="F", help=_AROUND)] = None,
    aperture: Annotated[str | None, typer.Option(metavar="L", help=_APERTURE)] = None,
    distance: Annotated[
        str | None, typer.Option(metavar="L", help="From the table's axis to the source.")
    ] = None,
    height: Annotated[
        str | None, typer.Option(metavar="L", help="Of both antennas, above the floor.")
    ] = None,
    analyzer: Annotated[str | None, typer.Option(metavar="NAME", help=_DRIVER)] = None,
    analyzer_address: Annotated[str | None, typer.Option(metavar="PORT", help=_ADDRESS)] = None,
    pedestal: Annotated[str | None, typer.Option(metavar="NAME", help=_DRIVER)] = None,
    pedestal_address: Annotated[str | None, typer.Option(metavar="PORT", help=_ADDRESS)] = None,
    match: Annotated[
        str | None,
        typer.Option(metavar="N", help="Take the match with each run: the antenna is on port N."),
    ] = None,
    set_home: Annotated[
        bool, typer.Option("--set-home", help="The antenna faces the source: call this home.")
    ] = False,
    turned: Annotated[
        str | None,
        typer.Option(metavar="DEG", help="How far the table turns anticlockwise when sent 5°."),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="The table is known to turn true: skip the trial turn.")
    ] = False,
    error_db: WantedError = -40.0,
    range_file: Annotated[
        Path | None,
        typer.Option("--range", metavar="FILE", help="Take what answers this range file holds."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The range file to write.")] = Path(
        "range.toml"
    ),
    plan: Annotated[Path, typer.Option(metavar="FILE", help="The plan to write.")] = Path(
        "plan.toml"
    ),
    dry_run: options.DryRun = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Answer a few questions, try the instruments, and get a range file and a plan."""
    from rangectl.jobs.interview import Interview
    from rangectl.jobs.new_range import Order, new_range

    answers = {
        "around": around,
        "aperture": aperture,
        "distance": distance,
        "height": height,
        "analyzer": analyzer,
        "analyzer-address": analyzer_address,
        "pedestal": pedestal,
        "pedestal-address": pedestal_address,
        "match": match,
        "set-home": "yes" if set_home else None,
        "turned": turned,
    }
    order = Order(
        range_file=out,
        plan_file=plan,
        start_from=range_file,
        error_db=error_db,
        dry_run=dry_run,
        trusted=yes,
        overwrite=overwrite,
    )
    given = {flag: answer for flag, answer in answers.items() if answer is not None}
    try:
        report(new_range(Interview(_Terminal(), given), order), as_json)
    except KeyboardInterrupt:
        raise Halted from None


class _Terminal:
    """Questions go to standard error, so that standard output holds only the result."""

    @property
    def attended(self) -> bool:
        return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()

    def tell(self, text: str) -> None:
        columns = shutil.get_terminal_size().columns if self.attended else sys.maxsize
        for line in text.split("\n"):
            note(textwrap.fill(line, columns, break_long_words=False, break_on_hyphens=False))

    def read_line(self, usual: str, halt: threading.Event) -> str:
        print(f"[{usual}] > " if usual else "> ", end="", file=sys.stderr, flush=True)
        lines: list[str] = []
        # In a thread, since a blocked read would not notice the halt.
        reader = threading.Thread(target=lambda: lines.append(sys.stdin.readline()), daemon=True)
        reader.start()
        while reader.is_alive() and not halt.is_set():
            reader.join(0.05)
        if not any(lines):
            note("")
            raise Halted
        return lines[0]

    @contextlib.contextmanager
    def working(self, bench: "Bench") -> Iterator[None]:
        with bench.working():
            yield
