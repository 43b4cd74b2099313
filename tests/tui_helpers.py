import asyncio
import functools
import inspect
import time

from textual.widgets import Input, Static

from desk_helpers import UNGATED, is_busy
from helpers import make_plan, make_range
from rangectl.measure.bench import Bench
from rangectl.tui.app import RangeApp


class Operator:
    """Presses keys and reads the screen, as a person at the range would."""

    def __init__(self, app, pilot):
        self.app, self.desk, self.pilot = app, app.desk, pilot
        self.simulator = app.desk.bench.simulation

    async def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.text()
            await asyncio.sleep(0.01)

    async def press(self, *keys, wait=True):
        """By default, waits after each key for the work that it starts."""
        for key in keys:
            await self.pilot.press(key)
            if wait:
                await self.settle()

    async def settle(self):
        for _ in range(2):
            await self.until(lambda: not is_busy(self.desk))
            self.app._frame()
            await self.pilot.pause()

    async def enter(self, text, field=None):
        """Replace a field's text; or, in a prompt or picker, type and accept it."""
        box = self.app.screen.query_one(field or Input)
        if field:
            box.focus()
        await self.until(lambda: box.has_focus)  # a prompt or a picker is ready to be typed in
        box.value = text[:-1]
        box.cursor_position = len(box.value)
        await self.pilot.pause()
        box.action_end()
        await self.press(text[-1], *([] if field else ["enter"]))

    def text(self):
        return "\n".join(str(widget.content) for widget in self.app.screen.query(Static))

    def picture(self):
        """What is really on the screen, after any clipping."""
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    def colours(self):
        strips = self.app.screen._compositor.render_strips()
        return {s.style.color.name for strip in strips for s in strip if "⠀" < s.text[:1] < "⣿"}

    @property
    def pattern(self):
        return self.desk.plot.patterns()["main"]


def operated(plan=UNGATED, site=None, speed=None, size=(80, 24)):
    """Makes `async def test(you, ...)` an ordinary test, with the application open."""

    def wrap(test):
        @functools.wraps(test)
        def run(**fixtures):
            async def session():
                app = RangeApp(Bench(make_range(site or {}), speed), make_plan(plan))
                async with app.run_test(size=size, notifications=True) as pilot:
                    await test(Operator(app, pilot), **fixtures)

            asyncio.run(session())

        signature = inspect.signature(test)
        run.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
        return run

    return wrap
