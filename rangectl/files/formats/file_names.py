"""The angles that a folder's file names give. A serial number is never taken for degrees."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.reading import ReadOptions, start_and_step_deg

_LABELS = {
    "azimuth": "azimuth|azim|az[im]?|yaw|pan",
    "elevation": "elevation|elev|el[ev]?|pitch|tilt",
    "theta": "theta|th",
    "phi": "phi?",
    "roll": "roll",
}
_ANY_ANGLE = "angle|ang|angulo|winkel|deg|degrees?"
_MINUS, _PLUS = "minus|negative|neg|m|n", r"plus|positive|pos|p|\+"
_SIZE = r"(?P<size>\d+(?:(?:[.,p]|dot|point)\d+)?)"
_SIGNED = rf"(?P<lead>[-_= ]*(?:(?:{_MINUS}|{_PLUS})[-_ ]?)?){_SIZE}"
# With no label before it, a sign must not be the end of a word.
_BARE = rf"(?P<lead>[-_= ]*(?:(?<![a-z])(?:{_MINUS}|{_PLUS})[-_ ]?|minus|neg)?){_SIZE}"
# In a user's pattern. An underscore is a decimal mark only if the pattern needs it to be.
_PLACED = rf"(-|(?:{_MINUS}|{_PLUS})[-_ ]?|(?<![\d.]))(\d++(?:[.,p_]\d++)??)(?![.,p]\d)"
_DEGREES = r"[-_ ]?(?:deg|°|grad|d(?![a-z]))"
_OTHER_UNIT = re.compile(r"[_ ]?(?:[kmg]?hz|[mc]m|dbm?|ns|v)(?![a-z])")
_WIDEST_DEG = 720
_CURE = (
    'Say where it is, as in --names "dut_{azimuth}"; or for numbered files, --angles START:STEP.'
)

Found = dict[str, list[re.Match[str] | None]]  # by axis, what each name says of it


@dataclass(frozen=True, eq=False)
class NamedAngles:
    paths: list[Path]
    angles_deg: Floats  # (files, 2)
    spherical: bool
    rule: str
    guesses: list[str]


def angles_in_names(folder: Path, paths: list[Path], options: ReadOptions) -> NamedAngles:
    guesses: list[str] = []
    if options.names is not None:
        paths, angles = _by_pattern(folder, paths, options.names)
        rule = f"from names like {options.names}"
    if options.angles is not None:
        paths, angle_deg = _counted(paths, options.angles, guesses)
        angles, rule = {"azimuth": angle_deg}, f"{options.angles}, in the order of the names"
    elif options.names is None:
        paths, angles = _by_custom(folder, paths, guesses)
        rule = f"{' and '.join(angles)}, from the names"
    if not angles:
        raise InputError(f"--names {options.names} places no angle.", _CURE)
    if options.angle_unit == "rad":
        angles = {axis: np.degrees(values) for axis, values in angles.items()}
    angles = _as_pair(angles, guesses)
    angles_deg = np.column_stack([np.broadcast_to(a, len(paths)) for a in angles.values()])
    return NamedAngles(paths, angles_deg, "theta" in angles, rule, guesses)


def _as_pair(angles: dict[str, Floats], guesses: list[str]) -> dict[str, Floats]:
    """Azimuth and elevation, or θ and φ."""
    varying = {axis for axis, values in angles.items() if np.ptp(values)}
    if "azimuth" in angles and varying & {"roll", "phi"} and "elevation" not in varying:
        rolled = "roll" if "roll" in varying else "phi"
        guesses.append(f"Azimuth was taken as θ, and {rolled} as φ; see --names.")
        return {"theta": angles["azimuth"], "phi": angles[rolled]}
    if (varying or set(angles)) & {"azimuth", "elevation"}:
        elevation_deg = angles.get("elevation", np.zeros(1))
        if elevation_deg.min() >= 0 and elevation_deg.max() > 90 and "azimuth" in varying:
            guesses.append(
                f"Elevations of up to {elevation_deg.max():g}° were counted from the horizon. "
                "If they are from the pole, use {theta} and {phi} in --names."
            )
        return {axis: angles.get(axis, np.zeros(1)) for axis in ("azimuth", "elevation")}
    phi_deg = angles.get("phi", angles.get("roll", np.zeros(1)))
    return {"theta": angles.get("theta", np.array([90.0])), "phi": phi_deg}


def _by_pattern(
    folder: Path, paths: list[Path], names: str
) -> tuple[list[Path], dict[str, Floats]]:
    """Only the files whose names hold the pattern, in which * stands for anything."""
    pattern, axes = "", []
    for part in re.split(r"(\{[^{}]*\}|\*)", names.lower()):
        axis = next(
            (a for a, words in _LABELS.items() if re.fullmatch(rf"\{{({words})\}}", part)), None
        )
        if axis is not None:
            axes.append(axis)
            pattern += _PLACED
        elif part.startswith("{"):
            raise InputError(
                f"--names {names} has {part}, which is no angle.",
                f"Use {', '.join(f'{{{axis}}}' for axis in _LABELS)}, and * for anything else.",
            )
        else:
            pattern += ".*?" if part == "*" else re.escape(part)
    matches = {path: m for path in paths if (m := re.search(pattern, path.name.lower()))}
    if not matches:
        raise InputError(
            f"No name in {folder} is like {names}.", f"The first of them is {paths[0].name}."
        )
    angles = {}
    for n, axis in enumerate(axes):
        pairs = (match.group(2 * n + 1, 2 * n + 2) for match in matches.values())
        angles[axis] = np.array(
            [
                _number(size) * (-1 if re.match(f"-|{_MINUS}", sign) else 1) + 0.0
                for sign, size in pairs
            ]
        )
    return list(matches), angles


def _counted(paths: list[Path], angles: str, guesses: list[str]) -> tuple[list[Path], Floats]:
    """In the order of the numbers in their names. A file that a counter skips keeps its place."""
    start_deg, step_deg = start_and_step_deg(angles)
    shapes = [re.sub(r"\d+", "#", path.stem.lower()) for path in paths]
    usual, count = Counter(shapes).most_common(1)[0]
    if count > len(paths) / 2:
        paths = _kept(paths, [shape == usual for shape in shapes], guesses)
    paths = sorted(paths, key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(30), p.stem.lower()))
    places = np.arange(len(paths), dtype=float)
    numbers = [[float(n) for n in re.findall(r"\d+", path.stem)] for path in paths]
    if len(set(map(len, numbers))) == 1:
        counters = [column for column in np.array(numbers).T if np.ptp(column)]
        if len(counters) == 1 and np.median(np.diff(counters[0])) == 1:
            places = counters[0] - counters[0][0]
        if skipped := int(places[-1]) + 1 - len(paths):
            guesses.append(f"The numbering skips {skipped:,}, so as many angles were left out.")
    return paths, start_deg + step_deg * places


def _by_custom(
    folder: Path, paths: list[Path], guesses: list[str]
) -> tuple[list[Path], dict[str, Floats]]:
    """The number after an axis's name; or else the one in degrees; or else the one that varies."""
    stems = [re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", path.stem).lower() for path in paths]
    labelled = {axis: rf"(?<![a-z])(?:{words}){_SIGNED}" for axis, words in _LABELS.items()}
    found = _in_most(stems, labelled)
    if not any(len({m[0] for m in matches if m}) > 1 for matches in found.values()):
        # What is labelled stays still, so another number must be the angle that was swept.
        free = next((axis for axis in ("azimuth", "elevation") if axis not in found), "")
        free = "theta" if "phi" in found else "phi" if "theta" in found else free
        is_sought = bool(free) and (len(stems) > 1 or not found)
        if is_sought and (swept := _unlabelled(folder, stems, guesses)):
            found[free] = swept
    if not found:
        raise InputError(f"The names in {folder} do not say which number is the angle.", _CURE)
    has_angles = [all(matches[n] for matches in found.values()) for n in range(len(paths))]
    kept = {
        axis: [m for m, has in zip(ms, has_angles, strict=True) if has and m]
        for axis, ms in found.items()
    }
    paths = _kept(paths, has_angles, guesses)
    if not paths:
        raise InputError(f"No name in {folder} gives every angle.", _CURE)
    _doubt_other_words(paths, kept, guesses)
    angles = {axis: _signed(matches, guesses) for axis, matches in kept.items()}
    for axis, angle_deg in angles.items():
        if 1 < len(set(angle_deg)) == angle_deg.max() and angle_deg.min() == 1:
            guesses.append(f"The {axis} counts from 1, but was taken as degrees; see --angles.")
    return paths, angles


def _in_most(stems: list[str], patterns: dict[str, str]) -> Found:
    found = {
        axis: [re.search(pattern, stem) for stem in stems] for axis, pattern in patterns.items()
    }
    return {a: matches for a, matches in found.items() if sum(map(bool, matches)) > len(stems) / 2}


def _unlabelled(folder: Path, stems: list[str], guesses: list[str]) -> list[re.Match[str] | None]:
    numbers = [
        [m for m in re.finditer(_BARE, stem) if not _OTHER_UNIT.match(stem, m.end())]
        for stem in stems
    ]
    in_degrees = [[m for m in ms if re.match(_DEGREES, m.string[m.end() :])] for ms in numbers]
    has_unit = sum(map(bool, in_degrees)) > len(stems) / 2
    numbers = in_degrees if has_unit else numbers
    usual = Counter(map(len, numbers)).most_common(1)[0][0]
    places = [[ms[k] if len(ms) == usual else None for ms in numbers] for k in range(usual)]
    varying = [ms for ms in places if len({m[0] for m in ms if m}) > 1 or len(stems) == 1]
    called = _in_most(stems, {"": rf"(?<![a-z])(?:{_ANY_ANGLE}){_SIGNED}"})
    if called and not has_unit:
        varying = [called[""]]
    likely = [ms for ms in varying if has_unit or not _is_serial([m for m in ms if m])]
    if varying and not likely:
        raise InputError(
            f"The numbers in the names in {folder} look like a count, not like degrees.",
            "Give the angles with --angles START:STEP; 0:1 if they go by whole degrees from 0.",
        )
    if not likely:
        return []
    if len(likely) > 1:
        raise InputError(f"The names in {folder} do not say which number is the angle.", _CURE)
    if not has_unit and not called:
        example = next(match for match in reversed(likely[0]) if match)
        guesses.append(
            f"The {example['size']} in {example.string} was taken as degrees; see --names."
        )
    return likely[0]


def _is_serial(matches: list[re.Match[str]]) -> bool:
    """Angles have signs, fractions or a common step. By ones, they end where degrees would."""
    angle_deg = np.unique(_signed(matches, []))
    if np.abs(angle_deg).max() > _WIDEST_DEG:
        return True
    if angle_deg[0] < 0 <= angle_deg[-1] or (angle_deg % 1).any():
        return False
    is_round = angle_deg[0] == 0 and angle_deg[-1] in (90, 180, 359, 360)
    return math.gcd(*angle_deg.astype(int).tolist()) == 1 and not is_round


def _signed(matches: list[re.Match[str]], guesses: list[str]) -> Floats:
    """A hyphen is a minus sign, unless every name has it: then it may only part the words."""
    sizes = np.array([_number(match["size"]) for match in matches])
    worded = np.array([bool(re.search(f"{_MINUS}|[_= ]-$", match["lead"])) for match in matches])
    hyphens = np.array([match["lead"].count("-") for match in matches])
    parting = hyphens[~worded].min(initial=9)
    negative = worded | (hyphens > parting)
    if parting and not negative.any() and sizes.min() > 0 and sizes.max() <= 180:
        guesses.append("The hyphen before each angle was taken as a minus sign; see --names.")
        negative = ~negative
    return np.where(negative, -sizes, sizes) + 0.0


def _number(size: str) -> float:
    return float(re.sub(r"\D+", ".", size))


def _kept(paths: list[Path], keep: list[bool], guesses: list[str]) -> list[Path]:
    if left := [path.name for path, kept in zip(paths, keep, strict=True) if not kept]:
        more = f" and {len(left) - 5} more" if len(left) > 5 else ""
        guesses.append(f"Left out, with no angle in the name: {', '.join(left[:5])}{more}.")
    return [path for path, kept in zip(paths, keep, strict=True) if kept]


def _doubt_other_words(
    paths: list[Path], found: dict[str, list[re.Match[str]]], guesses: list[str]
) -> None:
    """A word that only some names have may be a sign, such as "left", or another antenna."""
    examples = {}
    for path, *matches in zip(paths, *found.values(), strict=True):
        rest = matches[0].string
        for match in matches:
            rest = rest[: match.start()] + "#" * len(match[0]) + rest[match.end() :]
        examples[tuple(re.findall(r"[^\W\d_]+|(?<=#[-_ ])\d|\d(?=[-_ ]?#)", rest))] = path.name
    if len({tuple(re.sub(r"\d", "0", word) for word in words) for words in examples}) > 1:
        one, *_, other = examples.values()
        guesses.append(
            f"{one} and {other} differ in more than their angles, but were read as one scan; "
            "see --names."
        )
