"""`new` on the screen."""

from pathlib import Path

from rangectl.jobs import new_range
from rangectl.jobs.result import Result
from tui_helpers import operated


async def answer(you, *lines):
    for line in lines:
        await you.until(lambda: getattr(you.app.screen, "asking", False))
        you.app.screen.query_one("Input").value = line
        await you.press("enter", wait=False)


@operated()
async def test_it_halts_the_new_range_and_then_opens_one(you, monkeypatch):
    benches = []

    def survey(bench, request, path, **_):
        benches.append(bench)
        if len(benches) == 1:
            assert bench.halted.wait(30)
        bench.positioner.context.check_halt()
        return Result({"plan": path}, [("Expect", "[b]little")])

    monkeypatch.setattr(new_range, "survey", survey)
    questions = ("2.45 GHz", "6 cm", "1.5 m", "", "1", "grbl", "")
    await you.press("ctrl+n", wait=False)
    await answer(you, "yes", *questions)
    await you.until(lambda: benches)
    await you.press("escape")
    assert "Halted" in you.text() and Path("range.toml").exists()

    await you.press("escape")
    await you.press("ctrl+n", wait=False)
    await answer(you, "yes", "yes", *questions)
    await you.until(lambda: "[b]little" in you.text())
    await answer(you, "")
    await you.until(lambda: you.app.next_range)
    assert you.app.next_range.range_file == Path("range.toml")
