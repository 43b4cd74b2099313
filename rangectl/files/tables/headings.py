"""What a column's name says about it."""

import copy
import functools
import math
import re
from dataclasses import dataclass, field

from rangectl.core.units import FREQUENCY
from rangectl.files.tables.vocabulary import NEVER_READ, ROLE_WORDS, UNIT_WORDS

ANGLE_ROLES = ("azimuth", "elevation", "theta", "phi")
AXIS_ROLES = (*ANGLE_ROLES, "angle", "frequency")
VALUE_ROLES = ("level", "phase", "re", "im")

DEGREES = {"rad": math.degrees(1)}
UNSIGNED = r"\d{1,15}(?:[.,]\d{1,20})?(?:e[+-]?\d{1,2})?"
_LONGEST_NAME = 300
# 2p4GHz and 2_4GHz stand for 2.4 GHz where a name cannot hold a point.
_FREQUENCY = re.compile(
    r"(?<![\d.,])(?:(?<![a-z])(?P<whole>\d\d?)_(?=\d{1,3}_?ghz))?"
    rf"(?P<number>\d{{1,6}}p\d{{1,6}}|{UNSIGNED})[\s_,;]{{0,9}}(?P<unit>[kmg]?hz)(?![a-z])"
)
_AXIS_NAMES = {"az": "azimuth", "el": "elevation", "th": "theta", "ph": "phi"}
_AXIS_NAMES |= {"θ": "theta", "φ": "phi"}
_PLACE = re.compile(
    r"(?<![a-z])(az(?:imuth)?|el(?:evation)?|theta|phi|θ|φ)(?:\s*[=:]\s*'?|[ _]?)"
    rf"([+-]?{UNSIGNED})\s*(deg|°|rad)?"
)
_NOT_VOLTS = r"gain|pol\w*|plane|pattern|cut|pha\w*"
_LOWEST_HZ = 1e4  # below it, a title's frequency is a bandwidth or a rate


@dataclass
class Heading:
    text: str
    role: str | None = None
    unit: str | None = None
    quantity: str = ""  # the name without part, unit or place, such as "s21"
    at: dict[str, float] = field(default_factory=dict)  # in a wide table: its frequency or angle
    words: tuple[str, ...] = ()
    guess: str = ""  # what had to be assumed to read it

    def mentions(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)


def read_heading(text: str) -> Heading:
    heading = copy.copy(_read(text.strip()[:_LONGEST_NAME]))  # the caller may change it
    heading.at = dict(heading.at)
    return heading


def frequency_in(text: str) -> float | None:
    """The one frequency that a title or a file's name gives with its unit, beyond doubt.

    A band such as 2-4GHz gives none. Nor does 2_4GHz, which may be the second antenna at 4 GHz.
    """
    text = text.lower()
    found = list(_FREQUENCY.finditer(text))
    for match in found:
        before = text[max(match.start() - 8, 0) : match.start()]
        short = re.fullmatch(r"\d{1,3}", match["number"]) and match["unit"] == "ghz"
        if match["whole"] or re.search(r"(?<![\w.])[\d.]+ ?(-|to|\.\.+) ?$", before):
            return None
        if short and re.search(r"(?<![\ds])(?<!s\d)\d\d?[_-]$", before):
            return None
    values = {_hertz(match) for match in found}
    return values.pop() if len(values) == 1 and min(values) >= _LOWEST_HZ else None


def _hertz(match: re.Match[str]) -> float:
    number = re.sub("[,p]", ".", match["number"])
    whole = f"{match['whole']}." if match["whole"] else ""
    return FREQUENCY.parse(f"{whole}{number} {match['unit']}")


@functools.lru_cache(maxsize=4096)
def _read(text: str) -> Heading:
    heading = Heading(text)
    rest = re.sub(r"(?<=[a-z])(?=Theta|Phi|Total|Gain|Hz|[kMG]Hz)(?<![kmg])", " ", text)
    rest = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2}|dB)", " ", rest).lower().replace("º", "°")
    rest = re.sub(r"s[(\[](\d),(\d)", r"s\1\2", _take_places(heading, rest))
    heading.words = tuple(re.findall(r"°|s[1-4][1-4]|[^\W\d_]+\d*|\d+", rest))
    heading.unit = next((unit for unit, words in UNIT_WORDS if heading.mentions(words)), None)
    if heading.unit == "field" and heading.mentions("v") and heading.mentions(_NOT_VOLTS):
        heading.unit = None  # vertical
    heading.role = _role(heading)
    parts = [ROLE_WORDS[part] for part in ("phase", "re", "im")] + [w for _, w in UNIT_WORDS]
    generic = "|".join([*parts, r"mag\w*|amp\w*|abs|level|in|c?ang|angle"])
    heading.quantity = " ".join(word for word in heading.words if not re.fullmatch(generic, word))
    return heading


def _take_places(heading: Heading, rest: str) -> str:
    """Move "Phi='90deg'" and "2.4 GHz" out of the name and into `at`."""

    def frequency(match: re.Match[str]) -> str:
        heading.at["frequency"] = _hertz(match)
        if match["whole"]:
            heading.guess = "an underscore in a heading's frequency is a decimal point"
        return " "

    def angle(match: re.Match[str]) -> str:
        scale = DEGREES.get(match[3], 1)
        heading.at[_AXIS_NAMES[match[1][:2]]] = float(match[2].replace(",", ".")) * scale
        return " "

    rest = re.sub(r"(?<![a-z])f[a-z]*\s*=\s*'?(?=[\d.,]+\s*[kmg]?hz)", " ", rest)
    rest = _PLACE.sub(angle, _FREQUENCY.sub(frequency, rest))
    return re.sub(r"\w+='[^']*'", lambda match: match[0].replace("'", " "), rest)


def _role(heading: Heading) -> str | None:
    """The first role that its words name, unless its unit or another word tells against it."""
    named = [role for role, words in ROLE_WORDS.items() if heading.mentions(words)]
    angular, decibels = heading.unit in ("deg", "rad"), (heading.unit or "").startswith("dB")
    axes = [role for role in named if role in (*ANGLE_ROLES, "angle")]
    if heading.mentions(NEVER_READ):
        return "ignore"
    if "level" in named and not decibels and (angular or heading.mentions("c?ang|angle")):
        aimed = heading.mentions("rx|pattern|plane")
        pointing = [role for role in axes if aimed or role in ("azimuth", "elevation")]
        return pointing[0] if pointing and "phase" not in named else "phase"  # as in "S21 (deg)"
    if heading.at and angular and all(word in ("°", "deg", "rad") for word in heading.words):
        return "phase"  # only a unit, under a frequency
    if heading.unit in ("field", "power") and (not named or named == axes):
        return "level"  # as in "Theta (mV)"
    if axes and named[-1] == axes[-1] and not {"phase", "re", "im", "level"} & set(named):
        if heading.mentions(r"pol|polari[sz]\w*|probe|steer\w*"):
            return "ignore"  # it tells patterns apart, and is no direction
        if not angular and heading.mentions(r"index|idx|no|nr|id|steps|counts?|ticks|pulses|[cm]m"):
            return "ignore"
    if decibels and "level" in named:
        return "level"
    named = [role for role in named if role != "ignore"] or named
    if named:
        return named[0]
    plane = heading.mentions("plane") and heading.mentions("[hv]|[xy][yz]")
    return "level" if plane or heading.unit == "linear" or heading.at else None
