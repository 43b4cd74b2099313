"""What a new run records about itself before its first point."""

from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.core.receiver import Sweep
from rangectl.core.rehearsal import Assumptions
from rangectl.core.scan import Scan
from rangectl.files.calibration import read_calibration
from rangectl.files.run_header import FullGrid, MeasuredHeader, Stagger
from rangectl.files.run_scan import describe
from rangectl.files.run_store import utc_now
from rangectl.measure import fast_scan, steps
from rangectl.measure.bench import Bench
from rangectl.measure.checks import Checks, geometry_of
from rangectl.measure.plan import Plan


def new_header(
    bench: Bench,
    plan: Plan,
    checks: Checks,
    assumed: Assumptions,
    *,
    setup: Sweep,
    whole: Sweep,
    found: Sweep | None,
) -> MeasuredHeader:
    """`setup` is the sweep to be taken; in a fast scan it may be shorter than the `whole` one.

    The analyzer was `found` with another.
    """
    angles_deg = plan.scan.angles_deg()
    numbers = steps.wanted_numbers(plan, setup, bench.range.site.distance_m)
    # Only what applies is given, so that the rest has no row in the file.
    manner: dict[str, Any] = {}
    if assumed.keys:
        manner["assumed"] = assumed.keys
    if plan.passes > 1:
        manner["second_pass_from"] = len(angles_deg)
    if plan.sweep.stagger > 1:
        manner["stagger"] = Stagger(plan.sweep.stagger, plan.scan.cut_length)
    if plan.scan.fast:
        verifying = fast_scan.thinned(plan, setup.stop_hz)[1].tolist()
        manner["fill"] = FullGrid(angles_deg.tolist(), whole, verifying)
    if plan.scan.fast or plan.scan.near_field:
        manner["numbers"] = numbers.tolist()
    return MeasuredHeader(
        rangectl_version=metadata.version("rangectl"),
        status="running",
        planned_points=len(numbers),
        range_time_s=0.0,
        simulated=bench.range.simulated,
        plan=plan.to_dict(),
        range=bench.range.to_dict(),
        range_folder=str(bench.range.folder),
        identities=bench.identities,
        panels=bench.panels,
        setup=setup,
        setup_found=found,
        checks=list(checks.findings),
        scan=describe(_empty_scan(bench, plan, checks, assumed, setup)),
        **manner,
    )


def _empty_scan(
    bench: Bench, plan: Plan, checks: Checks, assumed: Assumptions, setup: Sweep
) -> Scan:
    gate, by_instrument = plan.gate.gate, plan.gate.mode == "instrument"
    if by_instrument and gate.span_s is None:
        narrowest_s = bench.receiver.narrowest_gate_s(setup)
        gate = replace(gate, span_s=max(checks.suggested_span_s or 0.0, narrowest_s))
    notes = {
        "antenna": plan.antenna.name,
        "notes": plan.notes,
        "range": "simulated" if bench.range.simulated else f"live {bench.range.site.name}".strip(),
        "assumed": " ".join(assumed.sentences),
        "surface": "sphere" if plan.scan.near_field else "",
        "measured_utc": utc_now(),
        **bench.identities,
        **{
            f"{role}_panel": "; ".join(f"{name}: {value}" for name, value in panel.items())
            for role, panel in bench.panels.items()
        },
        "sweep": str(setup),
        **{k: str(v) for k, v in asdict(setup).items() if v is not None and k[-3:] != "_hz"},
    }
    del notes["points"]
    inner_axis = plan.scan.inner_axis
    if bench.positioner.settings.rolls:
        inner_axis = "theta" if inner_axis == "azimuth" else "phi"
    calibrated = plan.calibration.on and plan.calibration.file
    return Scan(
        azimuth_deg=np.empty(0),
        elevation_deg=np.empty(0),
        freq_hz=setup.freq_hz,
        response=np.empty((0, setup.points), dtype=complex),
        geometry=geometry_of(plan, bench),
        has_phase=bench.receiver.has_phase,
        source_polarisation=plan.polarisation.source,
        inner_axis=inner_axis,
        plotted_hz=tuple(plan.scan.plotted_hz),
        reference_db=plan.plot.reference_db,
        gate=gate,
        gated_by="instrument" if by_instrument else None,
        calibration=read_calibration(Path(calibrated)) if calibrated else None,
        notes={key: text for key, text in notes.items() if text},
    )
