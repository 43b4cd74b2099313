"""The analyzer through a run: its set-up, each pass's polarisation, each point's comb and gate."""

from collections.abc import Callable
from dataclasses import replace

from rangectl.core.errors import InstrumentError
from rangectl.core.geometry import Angles
from rangectl.core.receiver import Sweep
from rangectl.files.run_header import Header
from rangectl.measure.bench import Bench
from rangectl.measure.checks import geometry_of
from rangectl.measure.plan import Plan
from rangectl.measure.steps import Polarise


class Tuner:
    def __init__(self, bench: Bench, plan: Plan, warn: Callable[[str], None]) -> None:
        self.bench, self.plan, self.warn = bench, plan, warn
        self._setup: Sweep | None = None  # of this pass, on its first comb
        self._first_parameter = "S21"
        self._in_place: Polarise | None = None
        self._geometry = geometry_of(plan, bench)

    def set_up(self, wanted: Sweep | None = None) -> Sweep:
        plan, receiver = self.plan, self.bench.receiver
        wanted, combs = wanted or plan.sweep.wanted, plan.sweep.stagger
        if wanted is not None and combs > 1:
            # If retuning costs the analyzer its calibration, it must do so before any point.
            receiver.configure(replace(wanted.comb(combs - 1, combs), corrected=None))
        self._setup = setup = receiver.configure(wanted)
        if not (plan.sweep.as_it_stands and plan.gate.mode == "off"):
            receiver.clear_gate()  # a gate left on would stand still, and spoil the back half
        self._first_parameter = setup.parameter or "S21"
        return setup

    def comb(self, number: int) -> Sweep | None:
        """The sweep on that comb, if the plan is staggered."""
        combs = self.plan.sweep.stagger
        if self._setup is None or combs == 1:
            return None
        return self._setup.comb(number, combs)

    def gate_centre_s(self, header: Header, at: Angles) -> float | None:
        """Where the instrument's own gate belongs, if it is in use."""
        if self.plan.gate.mode != "instrument":
            return None
        assert header.boresight_delay_s is not None
        shift_s = float(self._geometry.pedestal_delay_s(*at)) if self.plan.gate.follow else 0.0
        return header.boresight_delay_s + shift_s

    def aim_gate(self, header: Header, at: Angles) -> None:
        if (centre_s := self.gate_centre_s(header, at)) is not None:
            assert header.scan.gate.span_s is not None
            self.bench.receiver.set_gate(centre_s, header.scan.gate.span_s)

    def open_gate(self) -> None:
        if self.plan.gate.mode == "instrument":
            self.bench.receiver.clear_gate()

    def saved_state(self) -> bytes:
        try:
            return self.bench.receiver.save_state()
        except InstrumentError as error:
            self.bench.receiver.recover()
            self.warn(
                "The analyzer's state could not be saved, so a resume will set it up from the "
                f"stored sweep alone. {error.cause}"
            )
            return b""

    def polarise(self, step: Polarise) -> None:
        if step == self._in_place:
            return
        if step.arrangement.two_inputs and self._setup is not None:
            parameter = step.parameter or self._first_parameter
            self._setup = self.bench.receiver.configure(
                replace(self._setup, parameter=parameter, corrected=None)
            )
        self.bench.operator.arrange(step.arrangement, step.request)
        self._in_place = step
