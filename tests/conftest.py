import os

# Test workers already fill the cores; more threads only make small matrices slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import functools
import gc
import json
import subprocess
from dataclasses import dataclass

import pytest
import typer.main
from hypothesis import settings

from helpers import COMMAND, make_plan, make_range, wait_for
from rangectl.cli.main import main
from rangectl.measure.bench import Bench
from rangectl.measure.sequencer import measure

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A program builds its commands once, and here too once is enough.
typer.main.get_command = functools.cache(typer.main.get_command)

gc.set_threshold(20_000)  # the usual 700 spends a tenth of the time on looking for garbage


def pytest_collection_finish():
    gc.freeze()  # what has been imported is here to stay


@pytest.fixture(autouse=True)
def _isolated(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RANGECTL_STATE", str(tmp_path_factory.mktemp("state")))
    monkeypatch.setenv("RANGECTL_DEBUG", "1")  # a fault must not pass for a refusal


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and checks its exit status."""

    def run(*words, status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(word) for word in words])
        outcome = Outcome(ended.value.code, *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture
def bench():
    with Bench(make_range()) as connected:
        yield connected


@pytest.fixture(scope="session")
def horn_run(tmp_path_factory):
    """The example plan on the default scene. Tests must not change it."""
    path = tmp_path_factory.mktemp("runs") / "horn.run"
    with Bench(make_range()) as connected:
        measure(connected, make_plan(), path)
    return path


@pytest.fixture
def spawn():
    """Starts rangectl as a process of its own, and makes sure that it ends."""
    started = []

    def start(*words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([*COMMAND, *map(str, words)], **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def serve(spawn, tmp_path):
    """Starts `sim serve`, and returns the range file that reaches it."""

    def start(speed, *words):
        path = tmp_path / "served.toml"
        process = spawn("sim", "serve", "--write-range", path, "--speed", speed, *words)
        wait_for(lambda: path.exists() or process.poll() is not None)
        assert path.exists(), process.communicate()[1]
        return path

    return start
