"""The units of a table's angles, frequencies and levels: as stated, or else from the numbers."""

import re
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.files.tables.headings import Heading, read_heading
from rangectl.files.tables.tokens import HERTZ
from rangectl.files.tables.traits import HERTZ_FROM, Traits
from rangectl.files.tables.weighing import FAINT, NAMED, RUNS, Inquiry, Rival

DIPOLE_GAIN_DBI = 2.15
# Between these, a bare frequency could be in either unit: 28 is an amateur band, and one of 5G.
_LOWEST_MHZ, _HIGHEST_GHZ = 13, 300
# HFSS's names. Outside dB(), a gain is a ratio of powers.
_SOLVER_GAIN = re.compile(r"(?!.*normalize).*(Gain|Dir)(\w*\)? *\[|(Total|Theta|Phi|[LR]HCP)\))")
_LINEAR_GAIN = re.compile(r"(mag\()?((Realized|System)?Gain|Dir)[A-Z]\w*\)? *\[\]")
_VOLTS = {"mv": 1e-3, "uv": 1e-6, "µv": 1e-6, "μv": 1e-6}
_LINEAR = {"field": "a field or a voltage", "power": "a power"}


@dataclass(frozen=True)
class Scale:
    """How to take a column of levels."""

    kind: str  # a LevelUnit
    unit: str  # of the scan
    factor: float = 1.0  # to volts

    def __str__(self) -> str:
        said = {"attenuation": "dB of attenuation", **_LINEAR}.get(self.kind, self.kind)
        return said if said == self.unit else f"{said}, shown in {self.unit}"


def in_degrees(inquiry: Inquiry, heading: Heading, traits: Traits) -> Floats:
    unit = inquiry.options.angle_unit or heading.unit
    if unit not in ("deg", "rad") and (weight := _as_radians(traits)) is not None:
        inquiry.settle(
            f"its angles run from {traits.low:.3g} to {traits.high:.3g} with no unit",
            [
                Rival("angles in radians", {"angle_unit": "rad"}, weight),
                Rival("angles in degrees", {"angle_unit": "deg"}),
            ],
        )
        unit = inquiry.options.angle_unit
    if unit == "rad":
        return np.asarray(np.round(np.degrees(traits.column), 4))
    if unit != "deg" and not traits.fits_degrees:
        inquiry.guess(f"angles up to {traits.high:g} are degrees, and not steps", "--angles")
    return traits.column


def _as_radians(traits: Traits) -> int | None:
    """The weight for radians, if they lie within one turn and in no round steps of a degree."""
    largest = max(traits.high, -traits.low)
    if traits.span == 0 or largest > 6.3:
        return None
    distinct = np.unique(traits.values)
    if len(distinct) < 5 or not (np.round(distinct * 20, 6) % 1).any():
        return None
    halves, quarters = 2 * np.degrees(distinct), largest / (np.pi / 2)
    if np.abs(halves - np.round(halves)).max() < 0.02:
        return RUNS  # they are round in degrees
    if traits.span <= 1:
        return None  # jitter about one angle
    return RUNS if abs(quarters - round(quarters)) < 1e-3 else 0  # they end on a right angle


def in_hertz(inquiry: Inquiry, numbers: Floats, unit: str | None, titles: list[str]) -> Floats:
    lowest = float(np.nanmin(numbers))
    if (inquiry.options.freq_unit or unit or "").lower() not in HERTZ and lowest < HERTZ_FROM:
        # A title may name the unit, as in "FREQ UNIT MHz", but not by giving a frequency.
        named = (read_heading(title) for title in titles)
        said = {h.unit for h in named if h.role == "frequency" and not h.mentions(r"\d+")}
        weights = {"GHz": -RUNS * (lowest >= _HIGHEST_GHZ), "MHz": -RUNS * (lowest < _LOWEST_MHZ)}
        if Traits(np.unique(numbers)).counts:  # they may number the runs
            weights["MHz"] = 0
        rivals = [
            Rival(f"frequencies in {name}", {"freq_unit": name}, weight + NAMED * (said == {name}))
            for name, weight in weights.items()
        ]
        inquiry.settle(f"its frequencies, from {lowest:g}, have no unit", rivals)
    return np.round(numbers * HERTZ.get((inquiry.options.freq_unit or unit or "").lower(), 1), 3)


def level_scale(inquiry: Inquiry, heading: Heading, levels: Floats, titles: list[str]) -> Scale:
    traits = Traits(levels.ravel())
    if inquiry.options.level_unit is None:
        inquiry.settle(
            "its levels have no unit and none is negative, so they could be dB or linear",
            _level_rivals(heading, traits, titles),
        )
    kind = str(inquiry.options.level_unit)
    if kind in _LINEAR and traits.low < 0:
        raise inquiry.source.error(None, "a linear level is negative", "Pass --level-unit dB.")
    if kind == "field":
        return field_scale(heading)
    gain = kind in ("dBi", "dBd") or (kind in ("dB", "power") and _SOLVER_GAIN.match(heading.text))
    return Scale(kind, "dBi" if gain else "dBm" if kind == "dBm" else "dB")


def field_scale(heading: Heading) -> Scale:
    if heading.unit != "field":
        return Scale("field", "dB")
    return Scale("field", "dBV", next((_VOLTS[w] for w in heading.words if w in _VOLTS), 1.0))


def _level_rivals(heading: Heading, traits: Traits, titles: list[str]) -> list[Rival]:
    def certain(kind: str) -> list[Rival]:
        return [Rival("", {"level_unit": kind})]

    negative = traits.low < 0
    powerlike = heading.mentions(r"power|pwr|gain\w*|dir\w*")
    if heading.mentions(r"att(en\w*)?|loss|dämpfung") and not negative:
        return certain("attenuation")
    if heading.unit in ("dB", "dBi", "dBd", "dBm", "field", "power"):
        return certain(str(heading.unit))
    if _LINEAR_GAIN.match(heading.text):
        return certain("power")
    fieldlike = heading.mentions(r"mag\w*|amp\w*|abs|volt\w*|field|r?e(theta|phi|total)?|s\d\d")
    if heading.unit == "linear":
        kind = "power" if powerlike else "field"
        text = f"its linear levels are {_LINEAR[kind]}"
        return [Rival(text, {"level_unit": kind}, doubt="" if powerlike or fieldlike else text)]
    titled = _titled_unit(titles)
    if negative:  # but a signed field lies within ±1 too
        doubtful = traits.is_signed and traits.low >= -1 and traits.high <= 1 and not titled
        doubt = "its levels are in dB" if doubtful else ""
        return [Rival("", {"level_unit": titled or "dB"}, doubt=doubt)]
    # A pattern in dB that never falls below zero seldom spans so great a ratio.
    deep = traits.high > 2 * traits.low
    # Nor does it span a thousandfold within 3 dB.
    linear = traits.high < 3 and traits.high > 1e3 * traits.low and not titled
    loss = _is_loss(traits) and not (fieldlike or powerlike)
    has_nulls = 0 < 100 * traits.low < traits.high
    weights = {
        titled or "dB": NAMED * (bool(titled) - linear),
        "field": RUNS * (deep and fieldlike and not powerlike),
        "power": RUNS * (powerlike and (linear or (deep and fieldlike) or has_nulls)),
        "attenuation": RUNS if loss else -FAINT - NAMED * linear,
    }
    return [
        Rival(f"levels as {Scale(kind, kind)}".partition(",")[0], {"level_unit": kind}, weight)
        for kind, weight in weights.items()
    ]


def _is_loss(traits: Traits) -> bool:
    """As planning tools list a beam: zero at the start and the end, and tens of dB in between."""
    values = traits.values
    if traits.low != 0 or not 15 <= traits.high <= 100 or len(values) < 36:
        return False
    middle = values[len(values) // 4 : -len(values) // 4]
    return bool(max(values[0], values[-1]) < 1 and middle.min() > 3)


def _titled_unit(titles: list[str]) -> str | None:
    """A unit in the titles, unless it is that of a setting such as "Source power: 10 dBm"."""
    for title in titles:
        title = title[:300]
        for match in re.finditer(r"(?<![^\W_])dB[idm]?(?![^\W_])", title):
            if not re.search(r"\d[\s,;]*$", title[: match.start()]):
                return match[0]
    return None
