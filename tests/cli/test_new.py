"""`new`: its questions, its trial turn, and what it does with nobody there."""

import contextlib
import socket
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from rangectl.core import plugins
from rangectl.core.errors import InputError
from rangectl.jobs import new_range, range_questions
from rangectl.jobs.interview import Interview
from rangectl.jobs.result import Result
from rangectl.measure.bench import Bench
from rangectl.measure.gearing import mended

ANTENNA = ("--around", "2.45GHz", "--aperture", "6cm", "--distance", "1.5m")
POCKET = ("--analyzer", "nanovna-v2", "--pedestal", "grbl")


@pytest.fixture(autouse=True)
def _no_survey(monkeypatch):
    """It has tests of its own, and the tutorial's goes through both."""
    monkeypatch.setattr(new_range, "survey", lambda *_, **__: Result({}, []))


@pytest.fixture
def benches(monkeypatch):
    """Ranges that pass for real, with emulators behind their addresses."""
    made = []

    def bench(range_):
        made.append(Bench(range_.as_dry_run()))
        return made[-1]

    monkeypatch.setattr(new_range, "Bench", bench)
    return made


class Operator:
    """Types each answer in turn. One that is a function is called for its text."""

    attended = True

    def __init__(self, *answers):
        self.answers, self.heard = list(answers), ""

    def tell(self, text):
        self.heard += f"{text}\n"

    def read_line(self, usual, halt):
        answer = self.answers.pop(0)
        return answer() if callable(answer) else answer

    @contextlib.contextmanager
    def working(self, bench):
        with bench.working():
            yield


def written(name="range.toml"):
    return tomllib.loads(Path(name).read_text(encoding="utf-8"))


def test_a_conversation_mends_a_reversed_and_misgeared_table(monkeypatch, benches):
    listed = [SimpleNamespace(device=f"COM{n}", description="USB", vid=1) for n in (3, 7)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: listed)
    Path("range.toml").write_text("mine")

    def seen(rounding):
        """Each of this table's units is 1.84° clockwise."""

        def look():
            units = benches[-1].positioner._machine[0]
            return str(round(-1.84 * units / rounding) * rounding)

        return look

    you = Operator(
        *("no", "lab.toml", "2.45", "2.45 GHz", "6 cm", "1.5 m", ""),
        *("2", "1", "grbl", "2", "1", "2", "1"),  # a NanoVNA that cannot reach; then ports; match
        *("", seen(5), "", seen(5), "", seen(0.1), "", seen(0.1), ""),
    )
    result = new_range.new_range(Interview(you), new_range.Order())
    assert not you.answers and result.values["surveyed"]
    assert "has no unit" in you.heard and "is nanovna-v2" in you.heard
    assert Path("range.toml").read_text() == "mine"
    assert written("lab.toml") == {
        "format": 1,
        "distance": "1.5 m",
        "receiver": {"driver": "nanovna-v2", "port": "COM7"},
        "positioner": {
            "driver": "grbl",
            "port": "COM3",
            "elevation_limits": [0, 0],
            "degrees_per_unit": -1.84,
        },
        "match": {"port": 1, "calibration": "prompt"},
    }


def test_with_no_terminal_it_names_what_is_missing_and_writes_nothing(cli):
    assert "--aperture, --distance, --analyzer" in cli("new", "--around", "1GHz", status=1).err
    assert "--analyzer-address" in cli("new", *ANTENNA, *POCKET, status=1).err
    assert "nanovna-v2" in cli("new", *ANTENNA, *POCKET, "--analyzer", "nanovna", status=1).err
    assert not list(Path().iterdir())


def test_with_no_terminal_nothing_moves_unless_a_flag_vouches(cli, benches):
    words = ("new", *ANTENNA, *POCKET, "--analyzer-address", "COM3", "--pedestal-address", "COM4")
    assert not cli(*words, "--json").json["surveyed"]
    assert len(benches) == 1  # the doctor's
    assert "--overwrite" in cli(*words, status=1).err
    assert cli(*words, "--overwrite", "--turned", "-10", "--json").json["surveyed"]
    assert written()["positioner"]["degrees_per_unit"] == -2
    assert "did not turn" in cli(*words, "--overwrite", "--turned", "0", status=1).err


def test_a_nanovna_that_goes_higher_can_say_so(cli):
    analyzer = "nanovna,highest_frequency=2.7GHz"
    cli("new", *ANTENNA, "--analyzer", analyzer, "--pedestal", "grbl,baud=9600", "--dry-run")
    assert written()["receiver"]["highest_frequency"] == "2.7GHz"
    assert written()["positioner"]["baud"] == 9600


def test_a_dead_link_keeps_the_file_and_says_how_to_go_on(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        where = ("--analyzer-address", address, "--pedestal", "manual")
        failed = cli("new", *ANTENNA, "--analyzer", "nanovna-v2", *where, status=1)
    assert "receiver link failed" in failed.err and "--range range.toml" in failed.err
    assert written()["receiver"]["port"] == address


@pytest.mark.parametrize(
    ("typed", "keys"),
    [("GPIB0::9::INSTR", {"resource": "GPIB0::9::INSTR"}), ("COM5", {"adapter": "COM5"})],
)
def test_a_bus_is_reached_by_a_resource_or_an_adapter(typed, keys):
    question = range_questions.address_question(plugins.RECEIVERS, {"driver": "hp8753"}, [])
    assert question.parse(typed) == keys


@pytest.mark.parametrize(
    ("driver", "seen_deg", "cure"),
    [
        ("compumotor", -10, {"azimuth.reverse": True, "azimuth.gear_ratio": 90}),
        ("dams", 2.5, {"azimuth_steps_per_deg": 640}),
        ("innco", -5, {"reverse_azimuth": True}),
        ("innco", 6, "Set the gearing"),
        ("gs232", -5, "mirrored"),
    ],
)
def test_each_driver_is_mended_or_explained(driver, seen_deg, cure):
    settings = plugins.load(plugins.POSITIONERS, driver).Settings.parse({"driver": driver})
    if isinstance(cure, dict):
        assert mended(settings, 5, seen_deg) == cure
    else:
        with pytest.raises(InputError, match=cure):
            mended(settings, 5, seen_deg)
