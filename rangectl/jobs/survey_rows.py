"""A survey's findings and plan, as rows of a name and its text."""

import re
import textwrap
from pathlib import Path

import numpy as np

from rangectl.analysis.survey.findings import Findings
from rangectl.core.units import FREQUENCY, LIGHT_M_PER_S, TIME
from rangectl.measure.plan import AngleRange
from rangectl.measure.survey.planning import Choice
from rangectl.measure.survey.sounding import Sounding

_COLUMNS = 63


def site_rows(found: Findings, sounding: Sounding) -> list[tuple[str, str]]:
    rows = [("Sounded", f"{sounding.sweep}, at {len(sounding.scan)} angles")]
    if sounding.scan.has_phase:
        band = echo = "cannot be told"
        if found.band_hz is not None:
            low, high = (FREQUENCY.show(end_hz) for end_hz in found.band_hz)
            open_ended = np.isin(found.band_hz, sounding.scan.freq_hz[[0, -1]]).any()
            band, echo = (
                f"{low} to {high}{' or beyond' * bool(open_ended)}, within 3 dB",
                "none seen",
            )
        if first := found.first_echo:
            late = f"{first.delay_s * LIGHT_M_PER_S:.2g} m ({TIME.show(first.delay_s, 2)}) late"
            echo = f"{late}, at {first.level_db:.0f} dB"
        tail = f"falls by 1/e in {TIME.show(found.tail_s, 2)}" if found.tail_s else "none seen"
        leak = "none seen" if found.leakage_db is None else f"{found.leakage_db:.0f} dB"
        rows += [("Usable band", band), ("First echo", echo), ("Tail", tail), ("Leakage", leak)]
    return [
        *rows,
        ("Noise", f"{found.noise_db:.0f} dB in each reading"),
        ("Ungated", f"an error of about {found.raw_error_db:.0f} dB"),
    ]


def plan_rows(choice: Choice, path: Path) -> list[tuple[str, str]]:
    sweep, azimuth = choice.plan.sweep, choice.plan.scan.azimuth
    assert isinstance(azimuth, AngleRange)
    parts = [str(sweep.wanted)]
    parts += [f"stagger {sweep.stagger}"] if sweep.stagger > 1 else []
    parts += [f"averaging {sweep.averaging}"] if sweep.averaging > 1 else []
    angles = f"{azimuth.start:g}° to {azimuth.stop:g}° by {azimuth.step:g}°"
    return [("Wrote", str(path)), ("Its sweep", ", ".join(parts)), ("Its angles", angles)]


def wrapped(rows: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """To fit 80 columns, with no number parted from its unit."""
    lines = []
    for name, text in rows:
        joined = re.sub(r"(?<=\d) ", "\0", text)
        parts = textwrap.wrap(joined, _COLUMNS, break_long_words=False, break_on_hyphens=False)
        lines += [("" if n else name, part.replace("\0", " ")) for n, part in enumerate(parts)]
    return lines
