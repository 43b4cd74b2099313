"""The measurement's parameters, with the range checks beside them."""

from typing import Any

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.widgets import Input, Label, Select, Static

from rangectl.measure.checks import check, gate_shift_s
from rangectl.measure.near_checks import near_field_plan
from rangectl.tui.desk import Desk
from rangectl.tui.dialogs import Question, plain
from rangectl.tui.page import Page
from rangectl.tui.plan_fields import edited, fields

_MARKS = {
    "error": ("✗", "$error"),
    "warning": ("!", "$warning"),
    "note": ("·", "dim"),
    "ok": ("✓", ""),
}


class Choice(Select[Any], inherit_bindings=False):
    """Leaves the up and down keys to the form."""

    BINDINGS = [Binding("enter,space", "show_overlay", show=False)]


class Form(VerticalScroll, can_focus=False, inherit_bindings=False):
    """Scrolls by following the focus, so that the up and down keys always change the field."""

    BINDINGS = [Binding("pageup", "page_up"), Binding("pagedown", "page_down")]


class PlanPage(Page):
    AUTO_FOCUS = "#scan-azimuth"
    KEYS = (
        (
            ("↑↓", "field"),
            ("Enter", "choose"),
            ("^S", "save set-up"),
            ("^O", "recall"),
            ("F3", "near field"),
            ("Esc", "back"),
        ),
    )
    BINDINGS = [
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
        Binding("f3", "near_field"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.fields = fields(desk.bench.positioner.settings.axis_names[1])
        self.problems: dict[str, str] = {}
        self._checked: object = None

    def body(self) -> ComposeResult:
        with Horizontal():
            with Form(id="form"):
                for field in self.fields:
                    value, name = field.text(self.desk.plan), field.key.replace(".", "-")
                    with Horizontal(classes="field"):
                        yield Label(field.label)
                        if field.choices:
                            yield Choice(
                                field.choices, value=value, allow_blank=False, compact=True, id=name
                            )
                        else:
                            yield Input(value, field.blank or "", compact=True, id=name)
            with VerticalScroll(id="checks", can_focus=False):
                yield Static(id="findings")

    def _widget(self, key: str) -> Any:
        return self.query_one(f"#{key.replace('.', '-')}")

    def fill(self) -> None:
        """Show a plan that has been recalled."""
        with self.prevent(Input.Changed, Select.Changed):
            for field in self.fields:
                self._widget(field.key).value = field.text(self.desk.plan)
        self._edit()

    def action_near_field(self) -> None:
        plan, sweep = self.desk.plan, self.desk.plan.sweep.wanted
        found = sweep and near_field_plan(plan, self.desk.bench, sweep)
        if not found:
            self.desk.tell(
                "A near-field plan needs a sweep, the aperture, the distance, a receiver that "
                "reads phase, and two axes that turn far enough.",
                "warning",
            )
            return
        near, offer = found

        def adopt() -> None:
            self.desk.set_plan(near)
            self.fill()

        text = f"On this range, {offer}. It replaces the angles in the form."
        self.confirm(Question("Measure the near field?", text, "Replace"), adopt)

    @on(Input.Submitted)
    def _next(self) -> None:
        self.focus_next()

    @on(Input.Changed)
    @on(Select.Changed)
    def _edit(self) -> None:
        values = {field.key: self._widget(field.key).value for field in self.fields}
        plan, self.problems = edited(self.desk.plan, self.fields, values)
        for field in self.fields:
            self._widget(field.key).set_class(field.key in self.problems, "wrong")
        with self.prevent(Select.Changed):  # unless it has been chosen, it follows the angles
            self._widget("scan.inner").value = plan.scan.inner_axis
        self.desk.set_plan(plan)
        if self._checked != (plan, self.problems):  # every field reports a change as it is built
            self._checked = (plan, self.problems)
            self._show_checks()

    def on_unmount(self) -> None:
        if self.problems:
            labels = ", ".join(field.label for field in self.fields if field.key in self.problems)
            self.desk.tell(f"Not valid, so left at the last good value: {labels}.", "warning")

    def _show_checks(self) -> None:
        plan, bench = self.desk.plan, self.desk.bench
        # The analyzer is never read from this thread, so its set-up is taken from the form.
        report = check(plan.changed({"sweep.as_it_stands": False}), bench)
        least_s, most_s = gate_shift_s(plan, bench)
        lines = [
            plain(f"✗ {f.label}: {self.problems[f.key]}", "$error")
            for f in self.fields
            if f.key in self.problems
        ]
        lines.append(plain(report.findings[-1].message, "bold"))
        lines.append(
            plain(f"The radii move the gate by {least_s * 1e9:z.2f} to {most_s * 1e9:z.2f} ns.")
        )
        lines.append(plain(""))
        if plan.sweep.as_it_stands:
            lines.append(
                plain(
                    "These checks assume the sweep shown; the real one is read at the start.", "dim"
                )
            )
        for level, (mark, style) in _MARKS.items():
            lines += [
                plain(f"{mark} {f.message}", style)
                for f in report.findings[:-1]
                if f.level == level
            ]
        self.query_one("#findings", Static).update(Content("\n").join(lines))
