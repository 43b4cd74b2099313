"""From a few answers to a range file that has been tried, and on to its survey."""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rangectl.core import plugins
from rangectl.core.errors import Halted, InputError, InstrumentError
from rangectl.core.geometry import HOME
from rangectl.core.units import LENGTH, parse_angle
from rangectl.files.output import is_database, refuse_existing
from rangectl.files.toml import write_toml
from rangectl.jobs import range_questions as questions
from rangectl.jobs.interview import Interview, Question
from rangectl.jobs.result import Result
from rangectl.jobs.surveying import survey
from rangectl.measure import gearing
from rangectl.measure.bench import Bench
from rangectl.measure.doctor import Step, diagnose
from rangectl.measure.range_file import Range, load_range
from rangectl.measure.survey.sounding import Request

# The first is small, since the scale may be far out. An error of a few per cent needs the second.
_SMALL_TURN_DEG, _QUARTER_TURN_DEG = 5.0, 90.0
_ROLES = (
    ("receiver", plugins.RECEIVERS, "analyzer"),
    ("positioner", plugins.POSITIONERS, "pedestal"),
)
_HEADING = "Written by `rangectl new`. With elevation_limits of [0, 0], it is a plain turntable."


@dataclass(frozen=True, kw_only=True)
class Order:
    """What `new` is told, and does not ask."""

    range_file: Path = Path("range.toml")
    plan_file: Path = Path("plan.toml")
    start_from: Path | None = None  # a range file whose keys stand as answers
    error_db: float = Request.error_db
    dry_run: bool = False
    trusted: bool = False  # home, direction and scale are right, so no trial turn is made
    overwrite: bool = False


def new_range(interview: Interview, order: Order) -> Result:
    """The range file is written before any instrument is tried, and stays whatever follows."""
    known = load_range(order.start_from) if order.start_from else None
    _require_answers(interview, order, known)
    range_file = _free_name(interview, order.range_file, "out", order.overwrite)
    plan_file = _free_name(interview, order.plan_file, "plan", order.overwrite)
    if range_file.resolve() == plan_file.resolve():
        raise InputError(f"{plan_file} cannot be both the range and the plan.", "Name them apart.")
    order = replace(order, range_file=range_file, plan_file=plan_file)
    freq_hz = interview.ask(questions.FREQUENCY_ASKED)
    aperture_m = interview.ask(questions.SIZE_ASKED)
    request = Request(freq_hz=freq_hz, aperture_m=aperture_m, error_db=order.error_db)
    trial = _Trial(interview, order, _range_table(interview, order, known, freq_hz))
    trial.write()
    interview.console.tell(f"\nWrote {range_file}.")
    values = {"range": range_file, "doctor": [asdict(step) for step in trial.doctor()]}
    if not trial.may_survey():
        warning = (
            "Nothing was moved, since nobody is there to watch it. Run this in a terminal; or say "
            f"how it turns with --turned, after `rangectl move --by --azimuth {_SMALL_TURN_DEG:g}`."
        )
        return Result(values | {"surveyed": False}, [("Range", str(range_file))], (warning,))
    interview.console.tell("")
    with trial.bench() as bench:
        found = survey(bench, request, plan_file, overwrite=True, tell=interview.console.tell)
    values |= {"surveyed": True, "mended": trial.changes}
    files = f"{plan_file} --range {range_file}{' --dry-run' * order.dry_run}"
    rows = [*found.rows, ("Next", f"rangectl measure {files} --out first.run")]
    if order.dry_run:
        rows += [("Live", f"rangectl new --range {range_file}")]
    return replace(found, values=values | found.values, rows=rows)


def _require_answers(interview: Interview, order: Order, known: Range | None) -> None:
    """With nobody to ask, name all that is missing at once."""
    if "turned" in interview.given:  # which is otherwise read only once the table has moved
        parse_angle(interview.given["turned"])
    needed = ["around", "aperture"]
    needed += [] if known and known.site.distance_m else ["distance"]
    needed += [] if known else ["analyzer", "pedestal"]
    if missing := [f"--{flag}" for flag in needed if not interview.can_answer(flag)]:
        raise InputError("There is no terminal to ask on.", f"Give {', '.join(missing)}.")


def _free_name(interview: Interview, path: Path, flag: str, overwrite: bool) -> Path:
    while path.exists() and not overwrite and interview.console.attended:
        replaceable = path.is_file() and not is_database(path)
        if replaceable and interview.agrees("overwrite", f"{path} exists. Replace it?", "no"):
            return path
        path = interview.ask(Question(flag, f"What name shall it have, in place of {path}?", Path))
    refuse_existing(path, overwrite)
    return path


def _range_table(
    interview: Interview, order: Order, known: Range | None, freq_hz: float
) -> dict[str, Any]:
    table: dict[str, Any] = {"format": 1}
    if known is not None:
        table |= known.site.model_dump(by_alias=True, exclude_defaults=True)
        for role, *_ in _ROLES:
            settings = getattr(known, role)
            said = questions.without_defaults(settings, getattr(known.site, role))
            table[role] = {"driver": settings.driver} | said
    if "distance" in interview.given or "distance" not in table:
        table["distance"] = LENGTH.exact(interview.ask(questions.DISTANCE_ASKED))
    if "height" in interview.given or known is None:
        height_m = interview.ask(questions.HEIGHT_ASKED)
        keys = ("source_height", "antenna_height")
        table |= dict.fromkeys(keys, LENGTH.exact(height_m)) if height_m else {}
    if "analyzer" in interview.given or known is None:
        table["receiver"] = questions.ask_analyzer(interview, freq_hz)
    questions.require_reach(table["receiver"], freq_hz)
    if "pedestal" in interview.given or known is None:
        table["positioner"] = questions.ask_pedestal(interview)
    _ask_addresses(interview, table, emulated=order.dry_run or "simulation" in table)
    if "match" in interview.given or known is None:
        table.pop("match", None)
        table |= questions.ask_match(interview, table["receiver"])
    return table


def _ask_addresses(
    interview: Interview, table: dict[str, Any], emulated: bool = False, afresh: bool = False
) -> None:
    taken: list[str] = []
    for role, group, name in _ROLES:
        given = f"{name}-address" in interview.given
        if given or afresh:
            table[role] = {k: v for k, v in table[role].items() if k not in questions.ADDRESS_KEYS}
        question = questions.address_question(group, table[role], taken)
        if question and (given or not emulated):
            table[role] |= interview.ask(question)
        taken += [table[role][key] for key in questions.ADDRESS_KEYS if key in table[role]]


class _Trial:
    """A new range file, tried on its instruments, and mended where the operator sees it wrong."""

    def __init__(self, interview: Interview, order: Order, table: dict[str, Any]) -> None:
        self._interview, self._order, self._table = interview, order, table
        self._tell, self._told = interview.console.tell, set[str]()
        self._attended = interview.console.attended
        self.changes: dict[str, Any] = {}

    def write(self) -> None:
        Range.parse(self._table)  # a file that would not open is never written
        write_toml(self._order.range_file, self._table, _HEADING)

    @contextlib.contextmanager
    def bench(self) -> Iterator[Bench]:
        range_ = load_range(self._order.range_file)
        bench = Bench(range_.as_dry_run() if self._order.dry_run else range_)
        bench.on_warning = lambda message: self._tell_once(f"Warning: {message}")
        if bench.range.simulated:
            self._tell_once("SIMULATED range: no hardware is used.")
        with self._interview.console.working(bench):
            yield bench

    def doctor(self) -> list[Step]:
        path = self._order.range_file
        while True:
            steps = self._diagnosed()
            if not (failed := next((step for step in steps if step.level == "failed"), None)):
                return steps
            question = "Try again, with the addresses asked afresh?"
            if not (self._attended and self._interview.agrees("again", question, "yes")):
                raise InstrumentError(
                    f"The {failed.step} failed. {failed.message}",
                    f"{path} is kept. Once that is mended, go on with `rangectl new --range {path} "
                    f"--out {path} --overwrite`.",
                )
            _ask_addresses(self._interview, self._table, afresh=True)
            self.write()

    def may_survey(self) -> bool:
        """Whether the table is known to turn true. An operator is shown, if there is one."""
        range_ = load_range(self._order.range_file)
        emulated = self._order.dry_run or range_.in_process
        if range_.positioner.driver == "manual":
            return self._attended or emulated
        if "turned" in self._interview.given:
            self._turn(_SMALL_TURN_DEG)
        elif emulated or (range_.simulated and not self._attended):
            return True  # there is no table to look at
        elif self._order.trusted:
            pass
        elif not self._attended:
            return False
        else:
            self._show_turns()
        # Stated, it is known to have been tried.
        if scale := range_.positioner.to_dict().get("degrees_per_unit"):
            self._table["positioner"].setdefault("degrees_per_unit", scale)
            self.write()
        return True

    def _show_turns(self) -> None:
        self._tell("\nWhere the table reads 0°, the antenna must face the source. Mark that place.")
        for size_deg in (_SMALL_TURN_DEG, _QUARTER_TURN_DEG):
            self._get_leave(f"The table will turn {size_deg:g}° and back.")
            while not self._turn(size_deg):
                self._get_leave("It will make that turn again.")
        self._get_leave("The survey will turn it up to 180° each way. Stand well back.")

    def _get_leave(self, text: str) -> None:
        if not self._interview.agrees("yes", f"{text} Are the cables clear?", "yes"):
            raise Halted("Stopped before that turn.", f"{self._order.range_file} is kept.")

    def _diagnosed(self) -> list[Step]:
        with self.bench() as bench:
            steps = diagnose(bench)
            if len(bench.identities) == len(_ROLES) and self._sets_home(bench):
                steps = diagnose(bench)
        # What it notes of an untried scale is about to be settled.
        steps = [step for step in steps if step.level not in ("skipped", "note")]
        for step in steps:
            self._tell(f"{step.level:7}  {step.step:19}  {step.message}")
        return steps

    def _turn(self, size_deg: float) -> bool:
        """Whether it turned as it was told. If not, the range file is mended."""
        with self.bench() as bench:

            def seen(sent_deg: float) -> float:
                if "turned" in self._interview.given:  # which is of a turn anticlockwise
                    return parse_angle(self._interview.given.pop("turned")) * sent_deg / size_deg
                way = "anticlockwise" if sent_deg > 0 else "clockwise"
                text = (
                    f"Seen from above, it should have turned {abs(sent_deg):g}° {way}. If so, "
                    "press Enter.\nIf not, type the degrees that it did turn, with a minus for "
                    "clockwise."
                )
                question = Question("turned", text, parse_angle, usual=f"{sent_deg:g}")
                return self._interview.ask(question, bench.halted)

            bench.connect(("positioner",))
            sent_deg, seen_deg = gearing.trial_turn(bench.positioner, size_deg, seen)
            at_home = bench.positioner.agrees(bench.positioner.position(), HOME)
        if seen_deg == sent_deg:
            return True
        changes = gearing.mended(bench.range.positioner, sent_deg, seen_deg)
        self._mend(changes)
        if not at_home:
            raise InputError(
                "The table is away from home, so its angle has changed with its gearing.",
                "Aim it, use `rangectl home --set`, and go on with `rangectl survey`.",
            )
        return False

    def _mend(self, changes: dict[str, Any]) -> None:
        for dotted, value in changes.items():
            axis, _, key = dotted.rpartition(".")
            keys = self._table["positioner"]
            (keys.setdefault(axis, {}) if axis else keys)[key] = value
            self._tell(f"Set positioner.{dotted} to {str(value).lower()}.")
        self.write()
        self.changes |= changes

    def _sets_home(self, bench: Bench) -> bool:
        """Where it reads other than home, or home is in doubt, the operator may set it here."""
        positioner = bench.positioner
        here, doubt = positioner.position(), positioner.home_record.doubt
        if not positioner.counts_from_home or (positioner.agrees(here, HOME) and not doubt):
            return False
        text = f"{doubt or f'The table reads {here}.'} Does the antenna face the source now?"
        if agreed := self._interview.agrees(
            "set-home", f"{text} Yes makes this home.", "no", bench.halted
        ):
            positioner.set_home()
        return agreed

    def _tell_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._tell(text)
