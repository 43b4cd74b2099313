"""The pendant's keys and dials: position, signal level and its history."""

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Digits, Label, Static

from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.geometry import Angles
from rangectl.core.units import FREQUENCY, parse_angle
from rangectl.tui.charts import COLOURS, LineChart
from rangectl.tui.desk import Desk
from rangectl.tui.dialogs import Prompt, Question, plain
from rangectl.tui.page import Page
from rangectl.tui.pendant import HISTORY, Pendant


def _position(text: str) -> Angles:
    words = text.replace(",", " ").split()
    if len(words) != 2:
        raise InputError("Give two angles.", "Azimuth first, as in 30, -5.")
    return Angles(*map(parse_angle, words))


class PedestalPage(Page):
    BINDINGS = [
        Binding("left", "jog(-1, 0)"),
        Binding("right", "jog(1, 0)"),
        Binding("up", "jog(0, 1)"),
        Binding("down", "jog(0, -1)"),
        Binding("plus,equals_sign", "step(1)"),
        Binding("minus", "step(-1)"),
        Binding("g", "go_to"),
        Binding("h", "go_home"),
        Binding("z", "set_home"),
        Binding("f", "find_home"),
        Binding("b", "boresight"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.pendant = Pendant(desk)
        self.second_axis = desk.bench.positioner.settings.axis_names[1]

    def keys(self) -> tuple[tuple[tuple[str, str], ...], ...]:
        return (
            (
                ("←→", "azimuth"),
                ("↑↓", self.second_axis),
                ("+ -", "step"),
                ("g", "go to"),
                ("b", "find boresight"),
            ),
            (
                ("h", "go home"),
                ("z", "set home here"),
                ("f", "find home switch"),
                ("Esc", "halt, or back"),
            ),
        )

    def body(self) -> ComposeResult:
        with Vertical(id="pedestal"):
            with Horizontal(id="dials"):
                for name, label in (
                    ("azimuth", "Azimuth °"),
                    ("elevation", f"{self.second_axis.capitalize()} °"),
                    ("level", "Signal dB"),
                ):
                    with Vertical():
                        yield Label(label)
                        yield Digits("-", id=name)
            yield Static(id="about")
            yield LineChart()

    def on_screen_resume(self) -> None:
        self.pendant.start_meter()

    def on_unmount(self) -> None:
        self.pendant.stop_meter()

    def redraw(self) -> None:
        here, settings = self.desk.position, self.desk.bench.positioner.settings
        for name, angle_deg in zip(("azimuth", "elevation"), here or (), strict=False):
            self.query_one(f"#{name}", Digits).update(f"{angle_deg + 0.0:.2f}")
        (az_low, az_high), (el_low, el_high) = settings.limits_deg
        lines = [
            plain(f"Step {self.pendant.step_deg:g}°", "bold"),
            plain(
                f"Soft limits: azimuth {az_low:g}° to {az_high:g}°, "
                f"{self.second_axis} {el_low:g}° to {el_high:g}°"
            ),
        ]
        if self.desk.bench.positioner.home_record.doubt:
            lines.append(plain("Home is in doubt: jog to the marks and press z, or f.", "bold red"))
        levels_db, meter_hz = self.pendant.levels_db, self.pendant.meter_hz
        if levels_db:
            self.query_one("#level", Digits).update(f"{levels_db[-1]:.2f}")
            self._draw_history(np.array(levels_db))
            at = f" at {FREQUENCY.show(meter_hz)}" if meter_hz else ""
            lines.append(plain(f"Signal{at}; highest {max(levels_db):.2f} dB"))
        self.query_one("#about", Static).update(Content("\n").join(lines))

    def _draw_history(self, levels_db: Floats) -> None:
        chart = self.query_one(LineChart)
        scale_db = (np.floor(levels_db.min()) - 1, np.ceil(levels_db.max()) + 1)
        chart.clear()
        chart.frame((-HISTORY, 0), scale_db, "readings ago", "dB")
        chart.trace(np.arange(1.0 - len(levels_db), 1), levels_db, COLOURS["main"])

    def action_jog(self, azimuth: int, elevation: int) -> None:
        self.pendant.jog(azimuth, elevation)

    def action_step(self, way: int) -> None:
        self.pendant.change_step(way)
        self.redraw()

    def action_go_to(self) -> None:
        self.ask(Prompt(f"Go to azimuth, {self.second_axis}", "", _position), self.pendant.go_to)

    def action_go_home(self) -> None:
        self.pendant.go_home()

    def action_set_home(self) -> None:
        text = "This position becomes 0°, 0°, and the soft limits move with it."
        self.confirm(Question("Set home here?", text, "Set home"), self.pendant.set_home)

    def action_find_home(self) -> None:
        text = "The soft limits do not hold during the search; only the limit switches do."
        question = Question("Search for the home switches?", text, "Search")
        self.confirm(question, self.pendant.find_home)

    def action_boresight(self) -> None:
        self.pendant.find_boresight()
