"""What a column's name says about it."""

import re
from dataclasses import dataclass, field

from rangectl.core.units import FREQUENCY

ANGLE_ROLES = ("azimuth", "elevation", "theta", "phi")
VALUE_ROLES = ("level", "phase", "re", "im")

_NUMBER = r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?"
_WORDS = {
    "ignore": "index|idx|no|nr|n|row|point|sample|time|timestamp|zeit|date|datum|temp\\w*|unnamed"
    "|std\\w*|sigma|uncertainty|count|vswr|swr|ratio|distance|id|noise|snr",
    "phase": "phase\\w*|phs|pha|ph|arg|c?ang_?(?=_?(?:deg|rad)\\b)|fase",
    "re": "re|real|realteil|i",
    "im": "im|imag|imaginary|imaginärteil|q",
    "level": "gain\\w*|level|pegel|mag\\w*|amp\\w*|abs|power|pwr|rssi|s[1-4][1-4]|signal|value"
    "|messwert|gewinn|directivity|dir|volt\\w*|field|response|loss|att(?:en\\w*)?|dämpfung|db\\w*"
    "|co|cross|copol|xpol|tot|total|e|rx|niveau|nivel|ganancia|leistung|pattern|[lr]hcp",
    "frequency": "f|freq\\w*|fréq\\w*|frec\\w*|\\w*frequenz|[kmg]?hz",
    "elevation": "el|elev\\w*|élévation|tilt|pitch|positionierer|alt|altitude",
    "theta": "theta|θ|th",
    "phi": "phi|φ|ϕ",
    "azimuth": "az|azi\\w*|pan|yaw|turntable|dreh\\w*|heading|bearing",
    "angle": "ang|angle\\w*|[aá]ngulo|angolo|winkel\\w*|pos\\w*|rot\\w*|deg\\w*|grad|rad\\w*|°",
}
_UNITS = (
    ("dBi", r"dbic?"),
    ("dBd", r"dbd"),
    ("dBm", r"dbm"),
    ("dB", r"db\w*|log\w*"),
    ("rad", r"rad|radians?"),
    ("deg", r"°|deg\w*|grad"),
    ("power", r"[munµ]?w|watts?"),
    ("field", r"[muµ]?v|volts?"),
    ("linear", r"lin|linear"),
    *((unit, unit.lower()) for unit in FREQUENCY.factors),
)
_NOT_VOLTS = r"gain|pol\w*|plane|pattern|cut"
_AXIS_NAMES = {"f": "frequency", "az": "azimuth", "el": "elevation", "th": "theta", "ph": "phi"}


@dataclass
class Heading:
    text: str
    role: str | None = None
    unit: str | None = None
    quantity: str = ""  # the name without part, unit or place, such as "s21"
    at: dict[str, float] = field(default_factory=dict)  # in a wide table: its frequency or angle
    number: float | None = None  # where the name is a bare number
    words: tuple[str, ...] = ()

    def mentions(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)


def read_heading(text: str) -> Heading:
    heading = Heading(text.strip())
    rest = re.sub(r"(?<=[a-z])(?=Theta|Phi|Total|Gain|Hz|[kMG]Hz)(?<![kmg])", " ", text).lower()
    if re.fullmatch(rf"\s*{_NUMBER}\s*(°|deg)?\s*", rest):
        heading.number = _number(re.findall(_NUMBER, rest)[0])
        heading.unit = "deg" if re.search("°|deg", rest) else None
        return heading
    rest = _take_places(heading, rest)
    heading.words = tuple(
        re.findall(r"°|s[1-4][1-4]|[^\W\d_]+\d*|\d+", re.sub(r"s[(\[](\d),(\d)", r"s\1\2", rest))
    )
    heading.unit = next((unit for unit, pattern in _UNITS if heading.mentions(pattern)), None)
    if heading.unit == "field" and heading.mentions("v") and heading.mentions(_NOT_VOLTS):
        heading.unit = None  # vertical
    heading.role = _role(heading)
    parts = "|".join([*(_WORDS[part] for part in ("phase", "re", "im")), *(p for _, p in _UNITS)])
    generic = f"{parts}|mag\\w*|amp\\w*|abs|level|in|c?ang|angle"
    heading.quantity = " ".join(word for word in heading.words if not re.fullmatch(generic, word))
    return heading


def frequency_in(text: str) -> float | None:
    """The one frequency that a title or a file's name gives with its unit."""
    found = re.findall(rf"(?<![\d.,])({_NUMBER[5:]})[\s_,;]*([kmg]hz|hz)(?![a-z])", text.lower())
    values = {FREQUENCY.parse(f"{_number(number)!r} {unit}") for number, unit in found}
    return values.pop() if len(values) == 1 and min(values) >= 1e4 else None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _take_places(heading: Heading, rest: str) -> str:
    """Move "Phi='90deg'" and "2.4 GHz" out of the name and into `at`."""

    def frequency(match: re.Match[str]) -> str:
        heading.at["frequency"] = FREQUENCY.parse(f"{_number(match[1])!r} {match[2]}")
        return " "

    def angle(match: re.Match[str]) -> str:
        scale = 57.29577951308232 if match[3] == "rad" else 1.0
        heading.at[_AXIS_NAMES[match[1][:2]]] = _number(match[2]) * scale
        return " "

    rest = re.sub(
        rf"(?:f\w*\s*=\s*'?)?(?<![\d.,])({_NUMBER[5:]})[\s_]*([kmg]?hz)(?![a-z])", frequency, rest
    )
    names = r"(?<![a-z])(az(?:imuth)?|el(?:evation)?|theta|phi)"
    rest = re.sub(rf"{names}(?:\s*[=:]\s*'?|[ _]?)({_NUMBER})\s*(deg|°|rad)?", angle, rest)
    return re.sub(r"\w+='[^']*'", lambda match: match[0].replace("'", " "), rest)


def _role(heading: Heading) -> str | None:
    named = [role for role, pattern in _WORDS.items() if heading.mentions(pattern)]
    angular = heading.unit in ("deg", "rad")
    if "level" in named and (angular or heading.mentions("c?ang|angle")):
        return "phase"  # as in "S21 (deg)"
    if "ignore" in named and (len(named) == 1 or heading.mentions("ratio|noise|snr|std\\w*|vswr")):
        return "ignore"
    named = [role for role in named if role != "ignore"]
    if named == ["angle"] and heading.mentions(r"pol|polari[sz]\w*"):
        return "ignore"  # it tells patterns apart, and is no direction
    if named == ["angle"] and not angular and heading.mentions("steps|counts|ticks|pulses"):
        return "ignore"
    if heading.at and angular and all(word in ("°", "deg", "rad") for word in heading.words):
        return "phase"  # only a unit, under a frequency
    if not named and heading.mentions("plane") and heading.mentions("[hv]|[xy][yz]"):
        return "level"
    if (
        named
        and named[0] in ("re", "im")
        and len(heading.words) > 1
        and heading.unit
        and "dB" in heading.unit
    ):
        return "level"
    if named:
        return named[0]
    return "level" if heading.unit in ("power", "field", "linear") or heading.at else None
