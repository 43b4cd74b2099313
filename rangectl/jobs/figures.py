"""What `metrics` finds in a scan: the values of its JSON, and the read-out for people."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rangectl.analysis.acceptance import Acceptance, failures
from rangectl.analysis.metrics import cut_metrics
from rangectl.analysis.polarisation import ellipse_at_peak
from rangectl.analysis.principal import cut_warnings, default_cut, has_many_cuts, principal_cuts
from rangectl.analysis.sphere import sphere_metrics
from rangectl.analysis.summary import gate_lines, gate_summary
from rangectl.analysis.uncertainty import Tolerances
from rangectl.core.formatting import show_number
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.jobs.match import match_block
from rangectl.jobs.metrics import ellipse_rows, sphere_rows, term_rows, uncertainty, with_limit
from rangectl.jobs.result import Result
from rangectl.jobs.sphere_figures import efficiency_result, transform_result

Values = dict[str, Any]
Rows = list[tuple[str, str]]

# The figures that a table of many files or frequencies holds: their titles, and decimals.
TABLE = {
    "peak_db": ("peak dB", 2),
    "peak_deg": ("at °", 1),
    "beamwidth_deg": ("beamwidth °", 1),
    "beam_centre_deg": ("centre °", 1),
    "sidelobe_db": ("sidelobe dB", 1),
    "front_to_back_db": ("F/B dB", 1),
    "directivity_dbi": ("dir. dBi", 2),
    "phase_centre_m": ("ph. centre m", 3),
}


@dataclass(frozen=True, kw_only=True)
class Asked:
    freq_hz: float | None = None
    every_frequency: bool = False
    cut: str | None = None
    acceptance: Acceptance | None = None
    tolerances: Tolerances | None = None
    budget: bool | None = None  # by default, only limits, where the gate can tell what it left


def _gate(scan: Scan, asked: Asked) -> Result:
    summary = gate_summary(scan, asked.freq_hz)
    return Result(summary, gate_lines(summary))


# Figures of the whole scan. Each gives a key of the JSON, null if it returns None, and rows.
BLOCKS: dict[str, Callable[[Scan, Asked], Result | None]] = {
    "match": lambda scan, asked: match_block(scan, asked.freq_hz),
    "efficiency": lambda scan, asked: efficiency_result(scan, asked.freq_hz, asked.every_frequency),
    "transform": lambda scan, asked: transform_result(scan),
    "gate": _gate,
}


def figures(scan: Scan, asked: Asked) -> Result:
    """The top-level values are those of one cut; the rows and warnings lead with the peak's."""
    cut = asked.cut or default_cut(scan, asked.freq_hz)
    values = _at_frequency(scan, asked.freq_hz, cut, asked)
    shown = _shown_cuts(values)
    for found in (values, *values["principal_cuts"]):
        found |= _polarisation_and_limits(scan, found["cut"], asked)
    rows: Rows = []
    if values["principal_cuts"]:
        rows += sphere_rows(scan, asked.freq_hz, values["sphere"])
    for found in shown:
        rows += _cut_rows(found)
    if values["sphere"] and not values["principal_cuts"]:
        rows.append(("Directivity", show_number(values["directivity_dbi"], " dBi", 2)))
    if shown[0]["polarisation"]:
        rows += ellipse_rows(shown[0]["polarisation"])
    warnings = _shown_warnings(values)
    if is_only_a_match(scan):
        rows, warnings = [], list(scan.warnings)
    for key, block in BLOCKS.items():
        result = block(scan, asked)
        values[key] = result and result.values
        if result:
            rows += result.rows
            warnings += result.warnings
            values["warnings"] += result.warnings
    if asked.budget:
        rows += term_rows(shown[0]["uncertainty"])
    if asked.acceptance is not None:
        where = f", in {values['cut']}" if values["principal_cuts"] else ""
        rows.append(("Mask", ("pass" if values["passed"] else "FAIL") + where))
    if asked.every_frequency and len(scan.freq_hz) > 1:
        each = [_at_frequency(scan, f, cut, asked) for f in scan.freq_hz.tolist()]
        values["by_frequency"] = each
        if asked.acceptance is not None:
            values["passed"] = all(found["passed"] for found in each)
    return Result(values, rows, tuple(warnings))


def is_only_a_match(scan: Scan) -> bool:
    """Whether its one sweep is the reflection itself, which has no pattern's figures."""
    return len(scan) == 1 and scan.reflection is not None and scan.reflection.port is None


def _of_cut(scan: Scan, freq_hz: float | None, cut: str | None) -> Values:
    pattern = scan.pattern(freq_hz, cut)
    named = {"frequency_hz": pattern.freq_hz, "cut": pattern.cut, "unit": pattern.unit}
    return named | asdict(cut_metrics(pattern))


def _at_frequency(scan: Scan, freq_hz: float | None, cut: str | None, asked: Asked) -> Values:
    values: Values = _of_cut(scan, freq_hz, cut) | {"directivity_dbi": None, "sphere": None}
    names = [] if asked.cut else principal_cuts(scan, freq_hz)
    values["principal_cuts"] = [_of_cut(scan, freq_hz, name) for name in names]
    values["warnings"] = list(values["warnings"])
    if has_many_cuts(scan):
        sphere = sphere_metrics(scan, freq_hz)
        values |= {"directivity_dbi": sphere.directivity_dbi, "sphere": asdict(sphere)}
        values["warnings"] += sphere.warnings
        if names and cut is not None:
            values["warnings"].append(
                f"The first cut is a pole, or empty, so this is {values['cut']}."
            )
        elif names and sphere.peak_db > values["peak_db"] + 3:
            values["warnings"].append(
                f"The first cut misses the peak, which is in --cut {names[0]}."
            )
    if asked.acceptance is not None:
        pattern = scan.pattern(freq_hz, cut)
        broken = failures(asked.acceptance, pattern, cut_metrics(pattern))
        values |= {"passed": not broken, "failures": broken}
    return values


def _polarisation_and_limits(scan: Scan, cut: str, asked: Asked) -> Values:
    values: Values = {"polarisation": None, "uncertainty": None}
    if scan.is_polarised and scan.has_phase:
        values["polarisation"] = asdict(ellipse_at_peak(scan, asked.freq_hz, cut))
    sure = scan.gating is not None and scan.gating.echo_left is not None
    if sure if asked.budget is None else asked.budget:
        values["uncertainty"] = uncertainty(scan, asked.freq_hz, cut, asked.tolerances).values
    return values


def _shown_cuts(values: Values) -> list[Values]:
    return values["principal_cuts"] or [values]


def _shown_warnings(values: Values) -> list[str]:
    cuts = values["principal_cuts"]
    if not cuts:
        return list(values["warnings"])
    own = cut_warnings([found["cut"] for found in cuts], [found["warnings"] for found in cuts])
    return [*own, *values["sphere"]["warnings"]]


def frequency_of(values: Values) -> str:
    freq_hz = values["frequency_hz"]
    return FREQUENCY.show(freq_hz, 6) if freq_hz else "no stated frequency"


def _cut_rows(found: Values) -> Rows:
    def shown(key: str, unit: str) -> str:
        limits = (found["uncertainty"] or {}).get("plus_minus", {})
        return with_limit(found[key], limits.get(key), unit)

    def from_peak_deg(null: Values) -> float:
        return float(abs((null["angle_deg"] - found["peak_deg"] + 180) % 360 - 180))

    nulls = sorted(found["nulls"], key=from_peak_deg)[:2]
    nearest = ", ".join(f"{null['angle_deg']:g}° ({null['level_db']:.0f} dB)" for null in nulls)
    return [
        ("Cut", f"{found['cut']}, {frequency_of(found)}"),
        ("Peak", f"{shown('peak_db', ' ' + found['unit'])} at {found['peak_deg']:g}°"),
        ("Beamwidth", shown("beamwidth_deg", "°")),
        ("Beam centre", shown("beam_centre_deg", "°")),
        ("Sidelobe", shown("sidelobe_db", " dB")),
        ("Nearest nulls", nearest or "–"),
        ("Front to back", shown("front_to_back_db", " dB")),
        ("Phase centre", show_number(found["phase_centre_m"], " m from the axis", 3)),
    ]


def table(results: Sequence[Values]) -> list[list[str]]:
    """A line for each file and frequency: of a sphere, one for each principal cut.

    A mask's verdict is shown beside the cut that it judged.
    """
    lines = [
        values | found
        for values in results
        for found in ([values] if "passed" in values else _shown_cuts(values))
    ]
    keys = [key for key in TABLE if any(line[key] is not None for line in lines)]
    named = ["cut"] if any(line["principal_cuts"] for line in lines) else []
    cells = [["file", "frequency", *named, *(TABLE[key][0] for key in keys), ""]]
    for line in lines:
        where = [Path(line["file"]).name, frequency_of(line), *(line[key] for key in named)]
        numbers = [show_number(line[key], "", TABLE[key][1]) for key in keys]
        cells.append(
            [*where, *numbers, {True: "pass", False: "FAIL", None: ""}[line.get("passed")]]
        )
    return cells
