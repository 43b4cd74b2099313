from pathlib import Path

from rangectl.tui.reading_dialog import ReadingChoice
from tui_helpers import operated


@operated()
async def test_an_ambiguous_file_is_offered_as_a_choice_and_takes_options(you):
    rows = (
        f"{a},{-9 - abs(a - 20) ** 1.5 / 50:.2f},{-3 - a * a / 300:.2f}\n"
        for a in range(-60, 61, 10)
    )
    Path("[b]two.csv").write_text("".join(rows))
    await you.press("o")
    await you.enter("[b]two.csv")
    assert "How to read [b]two.csv" in you.text()
    await you.press("down")
    assert you.app.screen.query_one("Input").value == "--columns azimuth,ignore,level"
    await you.press("enter")
    assert round(you.pattern.level_db.max(), 6) == -3
    await you.press("o")
    await you.enter("[b]two.csv")
    assert "column 3 as level" in you.text()
    await you.enter("--colums x")
    assert "--colums is not an option" in you.text()
    await you.enter("--columns elevation,level")
    assert not isinstance(you.app.screen, ReadingChoice)
    assert (you.pattern.axis, round(you.pattern.level_db.max(), 6)) == ("elevation", -9)
