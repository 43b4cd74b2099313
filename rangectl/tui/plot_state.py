"""What is on the plot: which scan, cut and frequency, and how it is shown."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.angle_grid import AngleGrid, angle_grid
from rangectl.analysis.gating import usual_span_s
from rangectl.analysis.near_field.transform import NearField
from rangectl.analysis.principal import has_many_cuts, principal_cuts
from rangectl.analysis.processing import normalised_pattern, process
from rangectl.analysis.uncertainty import Budget
from rangectl.core.arrays import Floats
from rangectl.core.cuts import PARTNER, cut_name, distinct
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate
from rangectl.core.pattern import Pattern
from rangectl.core.scan import Scan
from rangectl.jobs.masks import Judge, Judged
from rangectl.jobs.reading import read_any

_LEAST_MAP_CUTS = 4  # with fewer, the screen opens on a cut


@dataclass(frozen=True, eq=False)
class ScanStages:
    """One scan at each step of its processing."""

    path: Path
    stored: Scan
    ungated: Scan
    processed: Scan
    gain_db: Floats | None = None  # still to be added, while the run is in progress
    planned_deg: Sequence[Floats] = ()  # of each axis, likewise

    @classmethod
    def load(cls, path: Path, calibrate: bool = True) -> "ScanStages":
        return cls.of(path, read_any(path), None, calibrate)

    @classmethod
    def of(
        cls, path: Path, stored: Scan, gate: Gate | None, calibrate: bool, **steps: Any
    ) -> "ScanStages":
        ungated = process(stored, Gate(on=False), calibrate, **steps)
        return cls(path, stored, ungated, process(stored, gate, calibrate, **steps))

    @functools.cached_property
    def grid(self) -> AngleGrid | None:
        """Of a scan that has many cuts, or is to have them."""
        planned = self.planned_deg and all(len(deg) > 1 for deg in self.planned_deg)
        if len(self.processed) and (planned or has_many_cuts(self.processed)):
            return angle_grid(self.processed, self.planned_deg)
        return None

    @functools.cached_property
    def leading_cuts(self) -> list[str]:
        """Found once, at the usual frequency, so that stepping the frequency keeps the cut."""
        return principal_cuts(self.processed)


@dataclass
class PlotState:
    data: ScanStages | None = None
    overlay: ScanStages | None = None
    gate: Gate | None = None  # None: the run's own
    freq_hz: float | None = None
    cut: str | None = None  # None: one through the peak, or during a run the one being taken
    normalise: str = "none"
    reference_db: float | None = None
    chosen_style: str | None = None  # None: a map for a sphere, and otherwise polar
    show_band: bool | None = None  # None: where the gate can tell what it left
    budget: tuple[object, Budget | None] = (None, None)  # what it is of; None until it is found
    mask: Judge | None = None
    show_raw: bool = False
    range_db: float = 40.0
    cursor_deg: float | None = None  # None: on the peak
    running: bool = False
    component: str | None = None
    correction: str = "none"
    fitted: dict[str, Any] = field(default_factory=dict)  # what a report compares and refits
    problem: str = field(default="", init=False)

    def reset(self) -> None:
        """Forget what was chosen for the last scan."""
        self.gate = self.freq_hz = self.cut = self.cursor_deg = self.component = None
        self.correction, self.fitted = "none", {}

    def as_options(self) -> list[str]:
        """The same choices on the command line."""
        gate, scan = self.gate, self.scan
        uncalibrated = scan and scan.calibration and scan.unit != "dBi"
        chosen = {
            "freq": None if self.freq_hz is None else f"{self.freq_hz:.12g}Hz",
            "cut": self.cut,
            "gate": None if gate is None else _gate_option(gate),
            "gate-shift": f"{gate.shift_s:.6g}s" if gate and gate.shift_s else None,
            "correct": None if self.correction == "none" else self.correction,
            "component": self.component,
            "calibration": "off" if uncalibrated else None,
            **{name.replace("_", "-"): value for name, value in self.fitted.items()},
        }
        return [f"--{name}={value}" for name, value in chosen.items() if value is not None]

    @property
    def scan(self) -> Scan | None:
        return self.data.processed if self.data and len(self.data.processed) else None

    @property
    def shown_cut(self) -> str | None:
        if self.cut or self.data is None or self.scan is None:
            return self.cut
        return self.scan.cuts()[-1] if self.running else next(iter(self.data.leading_cuts), None)

    @property
    def style(self) -> str:
        """One of polar, rectangular and map."""
        grid = self.data.grid if self.data else None
        if self.chosen_style is None:
            return "map" if grid and min(grid.points.shape) >= _LEAST_MAP_CUTS else "polar"
        return "polar" if self.chosen_style == "map" and grid is None else self.chosen_style

    def next_style(self) -> None:
        styles = ["polar", "rectangular", *(["map"] if self.data and self.data.grid else [])]
        self.chosen_style = styles[(styles.index(self.style) + 1) % len(styles)]

    @property
    def wants_band(self) -> bool:
        if self.scan is None or self.running:
            return False
        sure = self.scan.gating is not None and self.scan.gating.echo_left is not None
        return sure if self.show_band is None else self.show_band

    def moved_db(self, main: Pattern) -> float:
        """What showing `main` has added to the scan's own levels."""
        assert self.scan is not None
        return float(main.level_db[0] - self.scan.pattern(self.freq_hz, self.shown_cut).level_db[0])

    def judged(self, main: Pattern) -> Judged | None:
        """The mask over `main`. It judges the levels as they are, whatever 0 dB is shown."""
        if self.mask is None or self.data is None or self.scan is None:
            return None
        own = self.scan.pattern(self.freq_hz, self.shown_cut)
        if self.data.gain_db is not None and main.unit == "dBi":
            own = main
        try:
            found = self.mask(own)
        except InputError as error:
            return Judged([], [error.cause])
        moved_db = main.level_db[0] - own.level_db[0]
        return replace(found, lines=[(deg, level_db + moved_db) for deg, level_db in found.lines])

    def patterns(self) -> dict[str, Pattern]:
        """By role: "main", and "raw" and "overlay" where they are shown."""
        self.problem = ""
        if self.data is None or self.scan is None:
            return {}
        found: dict[str, Pattern] = {}
        try:
            found["main"] = self._pattern(self.data, self.scan, self.freq_hz, self.shown_cut)
            freq_hz, cut = found["main"].freq_hz, found["main"].cut
            if self.show_raw and self.scan.gating is not None:
                raw = self._pattern(self.data, self.data.ungated, freq_hz, cut, self.scan)
                found["raw"] = replace(raw, name=f"{raw.name} raw")
            if self.overlay is not None:
                other = self.overlay.processed
                alike = cut if cut in other.cuts() else None
                found["overlay"] = self._pattern(self.overlay, other, freq_hz, alike)
        except InputError as error:
            self.problem = error.cause
        return found

    def _pattern(
        self,
        data: ScanStages,
        scan: Scan,
        freq_hz: float | None,
        cut: str | None,
        peer: Scan | None = None,
    ) -> Pattern:
        """With a `peer`, it takes the peer's 0 dB, so that the two can be compared."""
        pattern = scan.pattern(freq_hz, cut)
        if self.normalise == "maximum":
            return pattern.relative_to(float((peer or scan).pattern(freq_hz, cut).level_db.max()))
        if data.gain_db is not None and self.normalise != "reference":
            add_db = float(data.gain_db[scan.frequency_index(freq_hz)])
            return (
                pattern if np.isnan(add_db) else replace(pattern.relative_to(-add_db), unit="dBi")
            )
        reference_db = scan.reference_db if self.reference_db is None else self.reference_db
        return normalised_pattern(replace(scan, reference_db=reference_db), pattern, self.normalise)

    def normalisations(self) -> list[str]:
        """Those that the data allows."""
        stored = self.data.stored if self.data else None
        allowed = ["none", "maximum"]
        if self.reference_db is not None or (stored and stored.reference_db is not None):
            allowed.append("reference")
        if stored is not None and (stored.calibration is not None or stored.unit == "dBi"):
            allowed.append("gain")
        return allowed

    def adjusted_gate(self, widen: int, shift: int) -> Gate | None:
        """The gate with its edges moved by steps of 1/(2·bandwidth); None with nothing to gate."""
        if self.data is None or self.scan is None or len(self.data.stored.freq_hz) < 2:
            return None
        stored = self.data.stored
        gate = self.gate or stored.gate
        step_s = 0.5 / float(np.ptp(stored.freq_hz))
        span_s = max((gate.span_s or usual_span_s(stored)) + 2 * widen * step_s, step_s)
        return replace(gate, on=True, span_s=span_s, shift_s=gate.shift_s + shift * step_s)

    def step_frequency(self, steps: int) -> None:
        if self.scan is not None and len(self.scan.freq_hz) > 1:
            index = self.scan.frequency_index(self.freq_hz) + steps
            self.freq_hz = float(self.scan.freq_hz[np.clip(index, 0, len(self.scan.freq_hz) - 1)])

    def next_plotted_frequency(self) -> None:
        if self.scan is not None and len(self.scan.freq_hz) > 1:
            scan = self.scan
            usual_hz = scan.freq_hz[np.linspace(0, len(scan.freq_hz) - 1, 5).round().astype(int)]
            inside_hz = [f for f in scan.plotted_hz if scan.freq_hz[0] <= f <= scan.freq_hz[-1]]
            columns = sorted({scan.frequency_index(f) for f in inside_hz or usual_hz.tolist()})
            now = scan.frequency_index(self.freq_hz)
            self.freq_hz = float(scan.freq_hz[next((c for c in columns if c > now), columns[0])])

    def steps(self) -> dict[str, Any]:
        """For `process`. A transform is of the frequencies plotted, in steps that show a beam."""
        steps: dict[str, Any] = {"correct": self.correction, "component": self.component}
        if self.correction == "spherical" and self.data is not None:
            shown_hz = (self.freq_hz, *self.data.stored.plotted_hz)
            steps["near_field"] = NearField(freq_hz=shown_hz, fine=True)
        return steps

    def next_correction(self) -> None:
        """A transform that cannot suit the scan is passed over: its refusal would end the round."""
        if self.data is not None:
            stored = self.data.stored
            choices = ["none", *([] if stored.directions.is_spherical else ["parallax"])]
            choices.append("spherical" if has_many_cuts(stored) else "near-field")
            self.correction = choices[(choices.index(self.correction) + 1) % len(choices)]
            if has_many_cuts(stored):
                self.cut = None  # a transform has cuts of its own

    def next_cut(self) -> None:
        """The principal cuts, and then each in the order taken."""
        if self.data is not None and self.scan is not None:
            leading = [] if self.running else self.data.leading_cuts
            cuts = list(dict.fromkeys([*leading, *self.scan.cuts()]))
            now = cuts.index(self.shown_cut) if self.shown_cut in cuts else 0
            self.cut = cuts[(now + 1) % len(cuts)]

    def step_cut(self, way: int) -> None:
        """To the cut beside this one, at a higher angle (1) or a lower (−1)."""
        main = self.patterns().get("main")
        if self.scan is None or main is None or not has_many_cuts(self.scan):
            return
        own_deg = self.scan.directions.own_deg(planned=True)
        along = main.axis if main.axis in own_deg else self.scan.axis
        held, point = PARTNER[along], self.cursor_point(main)
        cuts_deg = np.sort(distinct(own_deg[held]))
        now = int(np.argmin(np.abs(cuts_deg - own_deg[held][point])))
        cut = cut_name(held, cuts_deg[np.clip(now + way, 0, len(cuts_deg) - 1)])
        with contextlib.suppress(InputError):  # there may be no readings there
            self.scan.pattern(self.freq_hz, cut)
            self.cut, self.cursor_deg = cut, float(own_deg[along][point])

    def arrow(self, right: int, up: int) -> None:
        """Move the cursor the way that an arrow key points, along its cut or to the next."""
        along, across = right, up
        if self.style == "polar":
            along = -right  # angles grow anticlockwise, which at the top is leftwards
        elif self.style == "map" and self.data and self.data.grid:
            ring_axis, main = self.data.grid.ring_axis, self.patterns().get("main")
            up = -up if ring_axis == "theta" else up
            along, across = (up, right) if main and main.axis == ring_axis else (right, up)
        if along:
            self.move_cursor(along)
        else:
            self.step_cut(across)

    def cursor_point(self, main: Pattern) -> int:
        """The scan's point that the cursor is on."""
        assert self.scan is not None
        cut = self.scan.select(main.cut)
        return int(
            cut.rows[np.searchsorted(cut.angle_deg, main.angle_deg[self.cursor_index(main)])]
        )

    def cursor_index(self, pattern: Pattern) -> int:
        if self.cursor_deg is None:
            return int(np.argmax(pattern.level_db))
        return int(np.argmin(np.abs(pattern.angle_deg - self.cursor_deg)))

    def move_cursor(self, samples: int) -> None:
        if (pattern := self.patterns().get("main")) is not None:
            index, count = self.cursor_index(pattern) + samples, len(pattern.angle_deg)
            index = index % count if pattern.is_full_circle else min(max(index, 0), count - 1)
            self.cursor_deg = float(pattern.angle_deg[index])


def _gate_option(gate: Gate) -> str:
    if not gate.on:
        return "off"
    return f"{gate.span_s:.6g}s" if gate.span_s else "auto"
