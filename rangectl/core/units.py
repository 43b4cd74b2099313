"""Quantities typed with units, such as "3.5 GHz" or "30 mil", to and from SI floats."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, DecimalException

from rangectl.core.errors import InputError

LIGHT_M_PER_S = 299_792_458.0

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s.,+-]*)")


@dataclass(frozen=True)
class Dimension:
    """One kind of quantity and the units that it may be typed in."""

    name: str
    example: str
    factors: dict[str, str]
    shown: tuple[str, ...]  # units used for output, largest first

    def parse(self, text: object) -> float:
        """The SI value of `text`. A bare number is refused, except zero."""
        typed = str(text).strip().replace("−", "-").replace("µ", "u").replace("μ", "u")
        match = None if isinstance(text, bool) else _QUANTITY.fullmatch(typed)
        if match is None:
            point = " Use a decimal point, not a comma." if "," in typed else ""
            raise InputError(
                f"{text!r} is not a {self.name}.",
                f'Write a finite number and a unit, such as "{self.example}".{point}',
            )
        number, unit = match.groups()
        if not unit and float(number) == 0:
            return 0.0
        factor = {name.lower(): f for name, f in self.factors.items()}.get(unit.lower())
        if factor is None:
            cause = f"{unit!r} is not a unit of {self.name}." if unit else f"{typed} has no unit."
            raise InputError(cause, f'Use {", ".join(self.factors)}, as in "{self.example}".')
        try:
            # Decimal keeps "3.3 GHz" equal to 3.3e9.
            value = float(Decimal(number) * Decimal(factor))
        except DecimalException:
            value = math.inf
        if not math.isfinite(value):
            raise InputError(f"{text!r} is too large.", f'Write a value such as "{self.example}".')
        return value

    def show(self, value: float, digits: int = 4) -> str:
        """`value` for people, rounded to `digits` significant figures."""
        return self.exact(float(f"{value:.{digits}g}"))

    def exact(self, value: float) -> str:
        """`value` as text that parses back to the same float."""
        if value == 0:
            return f"0 {self.example.split()[-1]}"
        fitting = (u for u in self.shown if abs(value) >= float(self.factors[u]))
        unit = next(fitting, self.shown[-1])
        number = (Decimal(repr(float(value))) / Decimal(self.factors[unit])).normalize()
        return f"{number:f} {unit}" if abs(number.adjusted()) < 9 else f"{number:e} {unit}"


FREQUENCY = Dimension(
    "frequency",
    "3.5 GHz",
    {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9"},
    ("GHz", "MHz", "kHz", "Hz"),
)
LENGTH = Dimension(
    "length",
    "0.5 m",
    {
        "m": "1",
        "cm": "1e-2",
        "mm": "1e-3",
        "um": "1e-6",
        "km": "1e3",
        "ft": "0.3048",
        "in": "0.0254",
        "mil": "0.0000254",
    },
    ("m",),
)
TIME = Dimension(
    "time",
    "5.2 ns",
    {"s": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12", "min": "60"},
    ("s", "ms", "us", "ns"),
)


def show_duration(duration_s: float) -> str:
    """A stretch of range time, such as "1 h 05 min"."""
    minutes, seconds = divmod(round(duration_s), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes:02d} min"
    return f"{minutes} min {seconds:02d} s" if minutes else f"{seconds} s"


def parse_number(text: str, what: str, units: tuple[str, ...] = ()) -> float:
    """A finite number typed by a user, with or without one of `units` after it."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match and match[2].lower() in ("", *units) and math.isfinite(float(match[1])):
        return float(match[1])
    raise InputError(f"{text!r} is not {what}.", "Write a finite number, such as -12.5.")


def parse_angle(text: str) -> float:
    """An angle in degrees."""
    return parse_number(text, "an angle in degrees", ("deg", "°"))
