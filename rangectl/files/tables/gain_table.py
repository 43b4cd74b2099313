"""A standard antenna's gain: a number, or a table against frequency."""

from pathlib import Path

import numpy as np

from rangectl.core.errors import InputError
from rangectl.core.reading import ReadOptions
from rangectl.core.standard import GainTable
from rangectl.core.units import parse_number
from rangectl.files.source import Source
from rangectl.files.tables.headings import read_heading
from rangectl.files.tables.layout import main_table
from rangectl.files.tables.units import DIPOLE_GAIN_DBI, in_hertz
from rangectl.files.tables.weighing import Inquiry


def read_gain(text: str, options: ReadOptions | None = None) -> GainTable:
    """From a gain such as "15.2 dBi", or the name of a table of frequency and gain."""
    try:
        gain_dbi = parse_number(text, "a gain", ("db", "dbi", "dbd"))
    except InputError:
        if not Path(text).is_file():
            raise InputError(
                f"{text!r} is neither a gain nor a file.",
                "Give a number in dBi, or a table with a frequency and a gain on each line.",
            ) from None
        table = _read_table(Source(Path(text), options or ReadOptions()))
    else:
        gain_dbi += DIPOLE_GAIN_DBI * text.strip().lower().endswith("dbd")
        table = GainTable(freq_hz=np.empty(0), gain_dbi=np.array([gain_dbi]))
    if not (np.abs(table.gain_dbi) < 100).all():
        raise InputError(f"{text} gives a gain beyond ±100 dBi.", "Give the gain in dBi.")
    return table


def _read_table(source: Source) -> GainTable:
    inquiry = Inquiry(source, source.options)
    cells = main_table(inquiry)
    columns = [c for c in range(len(cells.header)) if not np.isnan(cells.numbers[:, c]).all()]
    headings = {c: read_heading(cells.header[c]) for c in columns}
    frequency = next((c for c in columns if headings[c].role == "frequency"), columns[0])
    others = [c for c in columns if c != frequency]
    gains = [c for c in others if headings[c].mentions(r"gain\w*|gewinn|db[id]")] or others
    if len(gains) != 1:
        raise source.error(None, "it has no one column of gain", "Keep only frequency and gain.")
    table = cells.numbers[:, [frequency, gains[0]]]
    table = table[~np.isnan(table).any(axis=1)]
    for line, text in (cells.faults[c] for c in (frequency, gains[0]) if c in cells.faults):
        raise source.error(line, f"{text[:40]!r} is not a number", "Mend that line.")
    if not len(table):
        raise source.error(None, "no line has both numbers", "Give a frequency and a gain on each.")
    freq_hz = in_hertz(inquiry, table[:, 0], headings[frequency].unit, cells.titles)
    if inquiry.guesses:  # every gain measured later would rest on it
        cure = "Keep only frequency and gain, and name their units in a header."
        raise source.error(None, f"it is not plain enough ({inquiry.guesses[0]})", cure)
    freq_hz, first = np.unique(freq_hz, return_index=True)
    if len(first) < len(table) or not np.isfinite(freq_hz).all():
        raise source.error(None, "a frequency is repeated or infinite", "List each one once.")
    offset_db = DIPOLE_GAIN_DBI if headings[gains[0]].unit == "dBd" else 0.0
    return GainTable(freq_hz=freq_hz, gain_dbi=table[first, 1] + offset_db)
