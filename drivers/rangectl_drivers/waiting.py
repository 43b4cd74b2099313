"""Waiting for a sweep to end."""

from collections.abc import Callable

from rangectl.core.clock import Deadline
from rangectl.core.errors import InstrumentTimeout
from rangectl.core.links import DeviceContext

_SOONEST_S, _LATEST_S = 0.005, 0.1


def await_sweep(
    context: DeviceContext, done: Callable[[], bool], expected_s: float, timeout_s: float, cure: str
) -> None:
    """Poll every tenth of a second, and more closely round the time when it is due."""
    clock = context.clock
    due_s, deadline = clock.now() + expected_s, Deadline(clock, 3 * expected_s, timeout_s)
    while True:
        early_s = due_s - clock.now()
        context.wait(min(max(early_s, -early_s / 2, _SOONEST_S), _LATEST_S))
        if done():
            return
        if deadline.passed:
            raise InstrumentTimeout(
                f"The analyzer did not finish a sweep that should take {expected_s:.1f} s.",
                f"Look at its screen for a message. If it is only slow, {cure} in the range file.",
            )
