"""A frequency in a header, where the format has a usual unit that not every writer keeps to."""

import math
import re

from rangectl.core.units import FREQUENCY
from rangectl.files.source import Source

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e[+-]?\d+)?", re.IGNORECASE)
_IN_HERTZ = 1e6  # no antenna file is for 1 THz in megahertz
_IN_GIGAHERTZ = 100.0  # a smaller number, where hertz belong
_DOUBTFUL_MHZ = 30.0  # short waves, or else gigahertz


def stated_frequency(source: Source, text: str, usual: str = "MHz") -> tuple[float, list[str]]:
    """Hertz, or NaN if `text` gives none; and any guess. Of a band, the middle."""
    numbers = [float(number.replace(",", ".")) for number in _NUMBER.findall(text)[:2]]
    if not numbers or not 0 < numbers[0] < math.inf:
        return math.nan, []
    is_band = numbers[0] < numbers[-1] < math.inf and re.search(r"[-~/]|to", text) is not None
    number = sum(numbers) / 2 if is_band else numbers[0]
    stated = re.search("[kmg]?hz", text.lower())
    unit = source.options.freq_unit or (stated and stated[0])
    guesses = []
    if not unit:
        small = "GHz" if usual == "Hz" and number < _IN_GIGAHERTZ else "MHz"
        unit = "Hz" if number >= _IN_HERTZ else small
        if unit != "Hz" and (usual == "Hz" or number < _DOUBTFUL_MHZ):
            guesses = [f"The frequency {number:g} has no unit: taken as {unit}; see --freq-unit."]
    return FREQUENCY.parse(f"{number!r} {unit}"), guesses
