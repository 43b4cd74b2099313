"""Synthesis and prediction, with the files that they leave."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.processing import process
from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate
from rangectl.core.geometry import Geometry
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY, LIGHT_M_PER_S
from rangectl.files.formats.board import write_board
from rangectl.files.formats.touchstone import write_network
from rangectl.files.output import write_table
from rangectl.files.registry import read_scan, write_scan
from rangectl.files.toml import read_toml, write_toml
from rangectl.jobs.result import Result, rows_of
from rangectl.models.array import ArrayDesign
from rangectl.models.cylinder import ELEMENTS, Cylinder
from rangectl.models.designs import parse_design
from rangectl.models.travelling_wave import Law, TravellingWave
from rangectl.synthesis.cylinder.measured import element_modes
from rangectl.synthesis.cylinder.ring import NullSpec
from rangectl.synthesis.kinds import synthesise
from rangectl.synthesis.outcome import Curves, Outcome
from rangectl.synthesis.travelling import response
from rangectl.synthesis.travelling.layout import outlines_mm
from rangectl.synthesis.travelling.spec import performance

_PICTURES = (".png", ".svg", ".pdf")


def _table(path: Path, law: Path | None) -> dict[str, Any]:
    """A spec or design, with the other files that it names read into it."""
    table = read_toml(path)
    if law is not None:
        table["law"] = Law.parse(read_toml(law), str(law)).to_dict()
    for key in ("law", "column"):
        if isinstance(table.get(key), str):
            table[key] = read_toml(path.parent / table[key])
    return table


def read_design(path: Path, law: Path | None = None) -> ArrayDesign:
    return parse_design(_table(path, law), str(path))


def design_scan(
    design: ArrayDesign, name: str, geometry: Geometry | None = None, freq_hz: float | None = None
) -> Scan:
    """A design's predicted cut, for whatever takes a pattern."""
    pattern = design.pattern(None, freq_hz, geometry)
    return Scan(
        azimuth_deg=pattern.angle_deg,
        elevation_deg=np.zeros(len(pattern.angle_deg)),
        freq_hz=np.array([pattern.freq_hz]),
        response=pattern.field[:, None],
        name=name,
        gate=Gate(on=False),
    )


def synth(
    spec: Path, out: Path, law: Path | None = None, executor: Executor | None = None
) -> Result:
    table = _table(spec, law)
    if table.get("kind") == "cylinder-nulls" and table.get("element", ELEMENTS[0]) not in ELEMENTS:
        table["modes"] = _measured_element(NullSpec.parse(table, str(spec)), spec.parent)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file.", "Give a folder to write into.")
    if (out / "design.toml").resolve() == spec.resolve():
        raise InputError(f"The design would replace the spec, {spec}.", "Give another folder.")
    outcome = synthesise(table, str(spec), executor)
    write_outcome(outcome, table["kind"], out)
    values = {
        "kind": table["kind"],
        **outcome.figures,
        "met": not outcome.missed,
        "missed": outcome.missed,
    }
    return Result(
        values | {"out": out}, [*rows_of(outcome.figures), ("written to", str(out))], outcome.missed
    )


def _measured_element(spec: NullSpec, folder: Path) -> dict[str, list[float]]:
    path = folder / spec.element
    if not path.exists():
        raise InputError(
            f"element {spec.element!r} is neither a kind of element nor a file.",
            f"Use {', '.join(ELEMENTS)}, or the name of a measured pattern.",
        )
    scan = process(read_scan(path))
    radius_m = spec.elements * spec.spacing_wavelengths * LIGHT_M_PER_S / spec.freq_hz / (2 * np.pi)
    modes = element_modes(
        scan.pattern(spec.freq_hz), scan.geometry.azimuth_radius_m, radius_m, spec.freq_hz
    )
    return {"real": modes.real.tolist(), "imaginary": modes.imag.tolist()}


def write_outcome(outcome: Outcome, kind: str, out: Path) -> None:
    from rangectl.plots.designs import plot_curves

    if outcome.design is not None:
        write_design(outcome.design, out)
    else:
        record = {"kind": kind, "format": 1, **outcome.figures}
        write_toml(out / "design.toml", record, "A continuous source, designed by rangectl.")
        _write_excitations(out, np.asarray(outcome.samples, dtype=complex), 0)

    for stem, rows in outcome.tables.items():
        keys = list(dict.fromkeys(key for row in rows for key in row))
        write_table(out / f"{stem}.csv", keys, [[row.get(key) for key in keys] for row in rows])
        if stem.startswith("sweep-") and (swept := _swept(rows)):
            plot_curves(swept, out / f"{stem}.png")
    for stem, each in outcome.curves.items():
        _write_curves(each, out / stem)


def _swept(rows: list[dict[str, Any]]) -> Curves | None:
    """The first few figures that a sweep changes. Values that are not numbers are counted."""
    numeric = {
        key: np.array(
            [row.get(key) if isinstance(row.get(key), int | float) else np.nan for row in rows],
            dtype=float,
        )
        for key in dict.fromkeys(key for row in rows for key in row)
    }
    name = next(iter(numeric), "")
    x = numeric.pop(name, np.empty(0))
    changed = [(k, v) for k, v in numeric.items() if len(np.unique(v[~np.isnan(v)].round(2))) > 1]
    first = (
        {"row": np.arange(1.0, len(x) + 1)} if np.isnan(x).any() else {name.removeprefix("set_"): x}
    )
    return (
        Curves(f"Sweep of {name.removeprefix('set_')}", first | dict(changed[:4]))
        if changed
        else None
    )


def _write_curves(curves: Curves, stem: Path) -> None:
    from rangectl.plots.designs import plot_curves

    rows = np.column_stack(list(curves.columns.values())).tolist()
    write_table(stem.with_name(f"{stem.name}.csv"), list(curves.columns), rows)
    plot_curves(curves, stem.with_name(f"{stem.name}.png"))


def _write_excitations(out: Path, weights: Complexes, first: int) -> None:
    magnitudes, phases_deg = (
        np.abs(weights) / np.abs(weights).max(),
        np.degrees(np.angle(weights)) + 0.0,
    )
    rows = zip(
        range(first, first + len(weights)), magnitudes.tolist(), phases_deg.tolist(), strict=True
    )
    write_table(out / "excitations.csv", ["element", "magnitude", "phase_deg"], rows)


def write_design(design: ArrayDesign, out: Path) -> None:
    from rangectl.plots.designs import plot_excitations

    write_toml(out / "design.toml", design_table(design), "An array designed by rangectl.")
    _write_excitations(out, design.weights, design.FIRST_ELEMENT)
    _plot_pattern(design, out / "pattern.png", None)
    plot_excitations(design, out / "excitations.png")
    if isinstance(design, TravellingWave):
        write_board(out, *outlines_mm(design))


def design_table(design: ArrayDesign) -> dict[str, Any]:
    """Without the tables and keys that say nothing, so that the file reads easily."""
    table = {key: value for key, value in design.to_dict().items() if value not in ({}, [])}
    if isinstance(design, TravellingWave):
        table["mask"] = [region.model_dump(exclude_defaults=True) for region in design.mask]
        table = {k: v for k, v in table.items() if v not in ([], Law().to_dict())}
    return {"kind": table.pop("kind"), **table}


def _plot_pattern(
    design: ArrayDesign, path: Path, geometry: Geometry | None, freq_hz: float | None = None
) -> None:
    from rangectl.plots.cuts import plot_cuts
    from rangectl.plots.designs import plot_against_mask

    patterns = {"predicted": design.pattern(None, freq_hz)}
    if geometry is not None and geometry.distance_m:
        patterns[f"at {geometry.distance_m:g} m"] = design.pattern(None, freq_hz, geometry)
    if isinstance(design, Cylinder):  # on straight axes the seam could cut a null in two
        named = [replace(pattern, name=name) for name, pattern in patterns.items()]
        plot_cuts(named, path, range_db=50, title="Predicted pattern")
        return
    lobe_db = cut_metrics(patterns["predicted"]).sidelobe_db or 0
    floor_db = min(-45, 5 * round(lobe_db / 5) - 20)
    plot_against_mask(patterns, getattr(design, "mask", []), path, "Predicted pattern", floor_db)


def predict(
    design: ArrayDesign,
    outs: list[Path],
    *,
    freq_hz: float | None = None,
    sweep_hz: Floats | None = None,
    geometry: Geometry | None = None,
    tolerances: Mapping[str, Any] | None = None,
) -> Result:
    """Each of `outs` is a picture, a Touchstone file, a pattern file, or a folder for them all."""
    asked_hz = np.append(freq_hz or design.freq_hz, [] if sweep_hz is None else sweep_hz)
    if np.abs(np.log10(asked_hz / design.freq_hz)).max() > 1:
        raise InputError(
            f"The design is for {FREQUENCY.show(design.freq_hz)}, and its model does not reach "
            "past a factor of ten from there.",
            "Check the units of --freq and --sweep.",
        )
    found = cut_metrics(design.pattern(None, freq_hz, geometry))
    figures: dict[str, Any] = {"efficiency": None, "return_loss_db": None}
    warnings: tuple[str, ...] = ()
    if isinstance(design, TravellingWave):
        figures = performance(design, freq_hz)
        warnings, band_hz = figures.pop("missed"), response.vswr_band_hz(design)
        near_deg = [response.beam_deg(design, design.freq_hz * share) for share in (0.9995, 1.0005)]
        figures["vswr_2_band_hz"] = band_hz
        figures["vswr_2_bandwidth_hz"] = band_hz and band_hz[1] - band_hz[0]
        figures["squint_deg_per_percent"] = 10 * (near_deg[1] - near_deg[0])
        if tolerances is not None:
            figures["yield"] = asdict(response.monte_carlo(design, **tolerances))
    elif tolerances is not None or any(out.suffix.lower() == ".s2p" for out in outs):
        raise InputError(
            "Only a travelling-wave design has a circuit and a board.", "Leave that option out."
        )
    figures |= {name: getattr(found, name) for name in ("peak_deg", "beamwidth_deg", "sidelobe_db")}
    sweep_hz = design.freq_hz * np.linspace(0.95, 1.05, 201) if sweep_hz is None else sweep_hz
    for out in outs:
        _write_prediction(design, out, freq_hz, sweep_hz, geometry)
    rows = rows_of({k: v for k, v in figures.items() if v is not None and k != "yield"})
    if "yield" in figures:
        shares = figures["yield"]["share_within_db"]
        rows += [
            (f"boards within {db:g} dB of the mask", f"{share:.0%}") for db, share in shares.items()
        ]
    weights = design.weights
    listed = {
        "magnitudes": np.abs(weights) / np.abs(weights).max(),
        "phases_deg": np.degrees(np.angle(weights)),
    }
    return Result(figures | listed, rows, warnings)


def _write_prediction(
    design: ArrayDesign,
    out: Path,
    freq_hz: float | None,
    sweep_hz: Floats,
    geometry: Geometry | None,
) -> None:
    suffix = "" if out.is_dir() else out.suffix.lower()
    if suffix in _PICTURES:
        _plot_pattern(design, out, geometry, freq_hz)
    elif suffix == ".s2p" and isinstance(design, TravellingWave):
        matrices = response.scattering(design, sweep_hz)
        write_network(out, sweep_hz, matrices, "Modelled by rangectl", design.feed_ohms)
    elif suffix:
        write_scan(design_scan(design, "predicted", geometry, freq_hz), out)
    else:
        circuit = isinstance(design, TravellingWave)
        for name in ("pattern.png", "pattern.csv", *["response.s2p"] * circuit):
            _write_prediction(design, out / name, freq_hz, sweep_hz, geometry)
        _write_excitations(out, design.weights, design.FIRST_ELEMENT)
        if isinstance(design, TravellingWave):
            _write_curves(
                Curves("Modelled response", response.over_frequency(design, sweep_hz)),
                out / "response",
            )
            write_board(out, *outlines_mm(design))
