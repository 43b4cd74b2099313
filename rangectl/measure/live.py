"""A scan that grows as it is measured, gated point by point with a fixed profile."""

import math
from dataclasses import replace

import numpy as np

from rangectl.analysis.echoes.fixed_gate import fixed_gate_matrix
from rangectl.analysis.gating import usual_span_s, why_not_gateable
from rangectl.analysis.substitution import offset_db
from rangectl.core.arrays import Floats, delay_phasors
from rangectl.core.gate import Gate, Gating
from rangectl.core.scan import Scan
from rangectl.files.run_scan import read_run
from rangectl.measure import events

_MOST_LIVE_FREQUENCIES = 2001


class LiveScan:
    """Listens to a run. `scans` may be read from another thread at any moment."""

    def __init__(self) -> None:
        self.scans: tuple[Scan, Scan] | None = None  # raw and gated
        self.gain_db: Floats | None = None  # to add at each frequency, to read dBi
        self._matrix: Floats | None = None
        self._delay_s = self._span_s = 0.0
        self._tracks_s = np.empty(0)

    def listen(self, event: events.Event) -> None:
        if isinstance(event, events.RunStarted):
            self._stored = scan = replace(read_run(event.path, interleave=False), warnings=())
            self._first_pass = event.second_pass_from or math.inf
            self._count, self._matrix = len(scan), None
            self._angles_deg = np.hstack([scan.directions.pedestal_deg(p) for p in (True, False)])
            self._sweeps = np.array([scan.response, scan.response])
            if scan.calibration is not None:
                self.gain_db = offset_db(
                    scan.calibration, Gate(on=scan.gate.on, span_s=scan.gate.span_s), scan.freq_hz
                )
        elif isinstance(event, events.BoresightFound):
            self._start_gating(event.delay_s)
        elif isinstance(event, events.PointMeasured):
            if (event.point.number or 0) >= self._first_pass:
                return
            if self._count == len(self._angles_deg):  # doubling keeps the cost linear
                more = self._count + 16
                self._angles_deg = np.pad(self._angles_deg, ((0, more), (0, 0)))
                self._sweeps = np.pad(self._sweeps, ((0, 0), (0, more), (0, 0)))
            self._angles_deg[self._count] = (*event.point.commanded, *event.point.read_back)
            self._sweeps[:, self._count] = event.point.sweep
            self._count += 1
            self._gate(slice(self._count - 1, self._count))
        else:
            return
        self._publish()

    def _start_gating(self, delay_s: float) -> None:
        scan = self._stored
        if scan.gated_by or why_not_gateable(scan) or len(scan.freq_hz) > _MOST_LIVE_FREQUENCIES:
            return
        self._delay_s, self._span_s = delay_s, scan.gate.span_s or usual_span_s(scan)
        self._matrix = fixed_gate_matrix(scan.freq_hz, self._span_s)
        self._gate(slice(self._count))

    def _track_s(self, rows: slice) -> Floats:
        change_s = self._stored.geometry.pedestal_delay_s(*self._angles_deg[rows, 2:].T)
        return self._delay_s + change_s * self._stored.gate.follow

    def _gate(self, rows: slice) -> None:
        if self._matrix is not None:
            self._tracks_s = np.append(self._tracks_s, self._track_s(rows))
            track = delay_phasors(self._tracks_s[rows], self._stored.freq_hz)
            self._sweeps[1, rows] = (self._sweeps[0, rows] / track) @ self._matrix.T * track

    def _publish(self) -> None:
        rows = slice(self._count)
        angles_deg = self._angles_deg[rows]
        raw = self._stored.at_angles(angles_deg[:, 2:], angles_deg[:, :2], self._sweeps[0, rows])
        gated = raw
        if self._matrix is not None:
            gating = Gating(
                delay_s=self._delay_s,
                track_s=self._tracks_s,
                start_s=-self._span_s / 2,
                stop_s=self._span_s / 2,
                freq_hz=raw.freq_hz,
            )
            gated = replace(raw, response=self._sweeps[1, rows], gating=gating, gated_by="software")
        self.scans = raw, gated
