"""The manual's commands run as written, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import rangectl
from helpers import ROOT, wait_for
from rangectl.core.clock import VirtualClock
from rangectl.core.geometry import Angles
from rangectl.core.links import DeviceContext

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run_example(page):
    Path("example.py").write_text(blocks(ROOT / "docs" / page, "python")[0], encoding="utf-8")
    return runpy.run_path("example.py")


def case(page):
    in_manual = page.parent != ROOT
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] if in_manual else [])


@pytest.mark.parametrize("page", [case(page) for page in PAGES if blocks(page, "sh")])
def test_the_commands_of_a_page(page, cli, spawn):
    for text in blocks(page, "toml"):
        if named := re.match(r"# Save as (\S+)", text):
            Path(named[1]).write_text(text, encoding="utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program == "rangectl"
        if words[-1] == "&":
            spawn(*words[:-1])
            wait_for(Path(words[words.index("--write-range") + 1]).exists)
        else:
            cli(*words)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_the_python_page(cli):
    cli("init")
    assert len(run_example("python.md")["scan"]) == 90
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert not [name for name in rangectl.__all__ if f"`{name}`" not in text]


def test_the_example_driver_turns_a_table():
    class Port:
        angle, waiting = b"0", b""

        def write(self, data):
            word, _, value = data.strip().partition(b" ")
            self.angle = value or self.angle
            self.waiting += {b"ID?": b"T1\n", b"POS?": self.angle + b"\n", b"BUSY?": b"0\n"}.get(
                word, b""
            )

        def read(self):
            data, self.waiting = self.waiting, b""
            return data

    driver = run_example("instruments.md")["Table"]
    table = driver(
        driver.Settings.parse({"driver": "table"}),
        DeviceContext(VirtualClock(), wiring=lambda *_: Port()),
    )
    assert (table.connect(), table.move_to(Angles(-12.5, 0))) == ("T1", (-12.5, 0))
