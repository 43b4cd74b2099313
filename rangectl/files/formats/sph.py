"""TICRA spherical wave coefficients (.sph), as GRASP and FEKO write them.

Each frequency has eight lines of header, with N and M on the third. For each |m| up to M follow a
line with its power, and for each n the rows of −m and +m: Re Q₁, Im Q₁, Re Q₂, Im Q₂. Our TE and TM
coefficients are c·Q₁*(−m, n) and −c·Q₂*(−m, n), with c = √(4π)·jⁿ·(−1)ᵐ.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Complexes, Indices
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.core.waves.expansion import Expansion
from rangectl.core.waves.harmonics import MOST_ORDERS, central
from rangectl.core.waves.modes import Modes
from rangectl.files.assemble import solver_field
from rangectl.files.output import writing
from rangectl.files.source import Source
from rangectl.files.understanding import understood

NAME = "TICRA spherical waves"

_HEADER_LINES = 8
_VOLTS = np.sqrt(2 * 376.730)  # FEKO's coefficients are of the power that it was driven with
_MOST_GAIN = 1.1  # as a mean over the sphere; more is some other scale
_STEPS_DEG = (0.25, 0.5, 1, 2, 5)
_SHOWN_VALUES, _MOST_COEFFICIENTS = 2_000_000, 8_000_000
_FREQUENCY = re.compile(
    r"(?i)freq\w*\s*(?:\[(\w?hz)\])?\s*[:=]\s*([\d.]+(?:e[+-]?\d+)?)\s*(\w?hz)?"
)
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_RELATIVE, _IN_PART = "Relative levels.", "Holds only for "


def recognises(source: Source) -> bool:
    lines = source.head.split("\n", 10)[:10]
    return (
        len(lines) == 10
        and re.fullmatch(r"\s*(\d+\s+){3,4}\d+\s*", lines[2]) is not None
        and re.fullmatch(r"\s*0\s+\S+\s*", lines[_HEADER_LINES]) is not None
        and len(lines[9].split()) == 4
    )


def read(source: Source) -> Scan:
    parts, stated_hz, index, count = [], [], 0, 0
    while index <= source.last_line:
        stated_hz.append(_frequency_hz(" ".join(source.lines[index : index + _HEADER_LINES])))
        part, index = _partition(source, index)
        parts.append(part)
        count = max(count, part.size)
        if count * len(parts) > _MOST_COEFFICIENTS:
            raise source.error(None, "it has too many modes", "Export fewer frequencies at once.")
    freq_hz = np.array(stated_hz)
    warnings: list[str] = []
    if len(parts) > 1 and not (np.diff(np.sort(freq_hz)) > 0).all():
        number, warnings = source.options.choose({f"set {n + 1}": n for n in range(len(parts))})
        parts, freq_hz = [parts[number]], freq_hz[[number]]
    order = max(part.shape[2] for part in parts)
    coefficients = np.zeros((2, 2 * order + 1, order, len(parts)), dtype=complex)
    for column, number in enumerate(np.argsort(freq_hz)):
        own = parts[number].shape[2]
        coefficients[:, central(order, own), :own, column] = parts[number]
    modes, about = Modes(coefficients), source.lines[1]
    unit = "dB" if _RELATIVE in about or modes.power.max() > 4 * np.pi * _MOST_GAIN else "dBi"
    if "feko" in source.lines[0].lower():
        modes, unit = Modes(coefficients * _VOLTS), "dBV"
    if _IN_PART in about:
        warnings.append(f"{about[about.index(_IN_PART) :].strip()} Elsewhere it was not measured.")
    scan = _far_field(source, modes, np.sort(freq_hz), unit).warned(*warnings)
    return understood(scan, modes=f"up to order {order}")


def _frequency_hz(header: str) -> float:
    found = _FREQUENCY.search(header)
    try:
        return float(found[2]) * _HERTZ[(found[1] or found[3] or "").lower()] if found else np.nan
    except (KeyError, ValueError):
        return np.nan


def _places(order: int, m: int) -> tuple[Indices, Indices]:
    """The file's m and n for each row under one |m|."""
    n = np.arange(max(m, 1), order + 1)
    return (np.tile([-m, m], len(n)), n.repeat(2)) if m else (0 * n, n)


def _factors(m: Indices, n: Indices) -> Complexes:
    return np.asarray(np.sqrt(4 * np.pi) * 1j ** (n % 4) * (-1.0) ** m)


def _partition(source: Source, first: int) -> tuple[Complexes, int]:
    if first + _HEADER_LINES > source.last_line:
        raise source.ends_early("its header does")
    counts = source.numbers(first + 2, 5 if len(source.lines[first + 2].split()) > 4 else 4)
    order = source.count(first + 2, counts[2])
    if order > MOST_ORDERS or counts[3] not in range(order + 1):
        raise source.error(
            first + 2,
            f"it claims modes to n = {order} and m = {counts[3]:g}",
            f"Export it with n up to {MOST_ORDERS}, and m up to n.",
        )
    hands, index = np.zeros((2, 2 * order + 1, order), dtype=complex), first + _HEADER_LINES
    for size in range(int(counts[3]) + 1):
        if source.numbers(index, 2)[0] != size:
            raise source.error(index, f"expected the power of m = {size}")
        m, n = _places(order, size)
        table, index = source.block(index + 1, len(n), 4)
        te, tm = (table[:, ::2] - 1j * table[:, 1::2]).T * _factors(m, n) * [[1], [-1]]
        hands[:, order - m, n - 1] = np.array([te + tm, te - tm]) / np.sqrt(2)
    return hands, index


def _far_field(source: Source, modes: Modes, freq_hz: np.ndarray, unit: str) -> Scan:
    """At 1°, or at what the modes need; coarser only for a great many frequencies."""
    step_deg = max(s for s in _STEPS_DEG if s <= min(1, 180 / modes.order))
    affordable = (s for s in _STEPS_DEG if len(freq_hz) * 64_800 / s**2 <= _SHOWN_VALUES)
    step_deg = max(step_deg, next(affordable, _STEPS_DEG[-1]))
    theta_deg, phi_deg = np.arange(0, 180 + step_deg / 2, step_deg), np.arange(0.0, 360, step_deg)
    if len(theta_deg) * len(phi_deg) * len(freq_hz) > _SHOWN_VALUES:
        raise source.error(None, "it has too many frequencies", "Export fewer at once.")
    fields = modes.on_grid(theta_deg, phi_deg).swapaxes(1, 2).reshape(2, -1)
    phis, thetas, each_hz = np.meshgrid(phi_deg, theta_deg, freq_hz, indexing="ij")
    angles_deg = np.column_stack([thetas.ravel(), phis.ravel()])
    scan = solver_field(source, angles_deg, each_hz.ravel(), fields, unit)
    return replace(scan, expansion=Expansion(modes=modes, layout_deg=(theta_deg, phi_deg)))


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    if scan.expansion is None:
        raise InputError(f"{scan.name} has no modes to write.", "Use `rangectl export`.")
    coefficients, order = scan.expansion.modes.coefficients, scan.expansion.modes.order
    region = scan.notes.get("valid_region", "the part that was read")
    in_part = [] if scan.expansion.valid is None else [f"{_IN_PART}{region}."]
    about = " ".join(["SWE.", *([] if scan.unit == "dBi" else [_RELATIVE]), *in_part])
    with writing(path) as temporary, temporary.open("w", encoding="ascii") as file:
        for column, freq_hz in enumerate(scan.freq_hz):
            stated = "" if np.isnan(freq_hz) else f", Freq [GHz]: {freq_hz / 1e9:.12g}"
            file.write(f"rangectl{stated}\n{about.replace('°', ' deg')}\n")
            file.write(f"{2 * order + 2:6d}{2 * order + 2:6d}{order:6d}{order:6d}\n")
            file.write("Rotation angles (Theta, Phi, Chi)=(0.0, 0.0, 0.0)\n")
            file.write(2 * "  0.0  180.0  0.0  359.99  0.0\n" + 2 * "none\n")
            for size in range(order + 1):
                m, n = _places(order, size)
                plus, minus = coefficients[:, order - m, n - 1, column] / np.sqrt(2)
                q = (np.array([plus + minus, minus - plus]) / _factors(m, n)).conj().T
                file.write(f"{size:6d} {(np.abs(q) ** 2).sum() / 2:.12E}\n")
                np.savetxt(file, np.ascontiguousarray(q).view(float), fmt="%20.12E")
    return [
        f"A .sph file gives a field in every direction, and this one {text[0].lower()}{text[1:]}"
        for text in in_part
    ]
