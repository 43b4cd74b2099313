"""Which named arrays are readings, and which of the others lie along their dimensions."""

import re
from dataclasses import dataclass, field

import numpy as np

from rangectl.core.cuts import PARTNER
from rangectl.files.formats.workspace import Place
from rangectl.files.source import Source
from rangectl.files.tables.headings import ANGLE_ROLES, read_heading

_ANGLES = (*ANGLE_ROLES, "angle")
AXIS_ROLES = (*_ANGLES, "frequency")
_GLUED = re.compile(r"(?i)^(az|el|theta|phi|freq)(?=ang|pat|vec|cut|deg|rad|val|gain)")
_FILLER = re.compile(
    r"deg\w*|rad\w*|[kmg]?hz|ang\w*|pos\w*|axis|vec\w*|vals?|values|list|grid|mesh|meas\w*|\d+"
)


@dataclass(frozen=True, eq=False)
class Variable:
    place: Place
    values: np.ndarray  # without dimensions of one
    heading: str
    role: str | None
    is_sweep: bool  # it only rises, or only falls
    is_axis: bool

    @property
    def name(self) -> str:
        return self.place[-1]

    @property
    def path(self) -> str:
        return ".".join(self.place)


@dataclass(eq=False)
class Layout:
    """Readings that share their axes."""

    axes: dict[Variable, int]  # each with the first dimension that it lies along
    guesses: list[str]
    readings: list[Variable] = field(default_factory=list)

    @property
    def swept(self) -> set[str | None]:
        return {axis.role for axis in self.axes if axis.values.ndim and axis.role in _ANGLES}

    @property
    def name(self) -> str:
        return self.readings[0].path

    @property
    def spare(self) -> list[int]:
        """The dimensions of the readings that no axis lies along."""
        used = {first + n for axis, first in self.axes.items() for n in range(axis.values.ndim)}
        return [d for d in range(self.readings[0].values.ndim) if d not in used]


def variable(place: Place, values: np.ndarray) -> Variable:
    """An axis is named as one, and looks like one: `AF_theta` and `F` may well be readings."""
    name = place[-2] if place[-1].isdecimal() and len(place) > 1 else place[-1]
    name = _GLUED.sub(r"\1_", name)
    is_real = np.isrealobj(values) and bool(np.isfinite(values).all())
    steps = np.diff(values.astype(float)) if is_real and values.ndim == 1 else np.zeros(1)
    is_sweep = bool((steps > 0).all() or (steps < 0).all())
    # A sweep called theta1 is the first of several, where readings so called would be at θ = 1°.
    heading = (name.rstrip("_0123456789") if is_sweep else name)[:100]
    role = read_heading(heading).role
    if role not in AXIS_ROLES:
        heading = name[:100]
    is_plain = len([word for word in _words(name) if not _FILLER.fullmatch(word)]) <= 1
    is_axis = is_real and role in AXIS_ROLES
    # Angles that were read back neither sweep nor repeat. But a matrix called `ang` is a phase.
    may_jitter = role in ANGLE_ROLES or (role == "angle" and values.ndim == 1)
    if is_axis and not is_sweep and not (is_plain and (may_jitter or values.size == 1)):
        is_axis = 3 * len(np.unique(values)) <= values.size  # a grid repeats itself
    return Variable(place, values, heading, role, is_sweep, is_axis)


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[kMG]?Hz|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)]


def layouts(source: Source, variables: list[Variable]) -> list[Layout]:
    """The likeliest first."""
    axes = [v for v in variables if v.is_axis]
    found: dict[object, Layout] = {}
    for v in variables:
        if not v.is_axis and v.values.ndim and v.role != "ignore":
            layout = _placed(source, v, axes)
            key = (v.place[:-1], v.values.shape, frozenset(layout.axes.items()))
            found.setdefault(key, layout).readings.append(v)

    def rank(layout: Layout) -> tuple[bool, bool, int]:
        named = any(v.role == "level" or np.iscomplexobj(v.values) for v in layout.readings)
        return bool(layout.swept), named, layout.readings[0].values.size

    return sorted(found.values(), key=rank, reverse=True)


def _kinship(readings: Variable, axis: Variable) -> tuple[int, int]:
    """How many structures they share, and how many words: `el_pattern` goes with `elevation`."""
    pairs = zip(readings.place[:-1], axis.place[:-1], strict=False)
    depth = next((n for n, (a, b) in enumerate(pairs) if a != b), None)
    words = _words(readings.heading)
    shared = sum(any(own.startswith(word) for own in _words(axis.heading)) for word in words)
    return min(len(readings.place), len(axis.place)) if depth is None else depth, shared


def _placed(source: Source, readings: Variable, axes: list[Variable]) -> Layout:
    """Each sweep takes a dimension to itself. Other axes may share one, as a table's columns do."""
    shape = readings.values.shape
    layout, taken = Layout({}, []), dict[int, Variable]()
    fitting = {axis: fits for axis in axes if axis.values.ndim and (fits := _fits(axis, shape))}
    kinship = {axis: _kinship(readings, axis) for axis in fitting}
    # Where sizes tie, angles come before frequency, as rows before columns.
    ranked = sorted(fitting, key=lambda axis: kinship[axis], reverse=True)
    for axis in sorted(ranked, key=lambda axis: axis.role == "frequency"):
        fits = fitting[axis][::-1] if source.options.transpose else fitting[axis]
        free = [d for d in fits if d not in taken]
        twin = next((other for other in layout.axes if other.role == axis.role), None)
        rival = twin or (taken[fits[0]] if axis.is_sweep and not free else None)
        if rival is not None and (twin is not None or rival.is_sweep):
            if kinship[rival] == kinship[axis] and not _are_same_angles(rival, axis):
                layout.guesses.append(
                    f"{readings.name} was read against {rival.name}, though {axis.name} fits too."
                )
            continue
        layout.axes[axis] = first = free[0] if axis.is_sweep and free else fits[0]
        taken |= {d: axis for d in range(first, first + axis.values.ndim) if d not in taken}
        if len(free) > 1 and source.options.transpose is None:
            layout.guesses.append(
                f"{readings.name} has two dimensions as long as {axis.name}, which was taken to be "
                "the first; --transpose takes the other."
            )
    # A lone number in another structure is an instrument's setting.
    for axis in axes:
        roles = {other.role for other in layout.axes}
        is_near = axis.place[:-1] in ((), readings.place[:-1])
        is_wanted = axis.role == "frequency" or PARTNER.get(str(axis.role)) in roles
        if not axis.values.ndim and is_near and is_wanted and axis.role not in roles:
            layout.axes[axis] = 0
    return layout


def _fits(axis: Variable, shape: tuple[int, ...]) -> list[int]:
    own = axis.values.shape
    return [d for d in range(len(shape)) if shape[d : d + len(own)] == own]


def _are_same_angles(one: Variable, other: Variable) -> bool:
    """Whether they are one axis, in the same or different units."""
    if one.role != other.role or one.values.shape != other.values.shape:
        return one.role == other.role  # a sweep, and the grid that was made from it
    ends = [
        (a.values.flat[0], a.values.flat[a.values.size // 3], a.values.flat[-1])
        for a in (one, other)
    ]
    return bool(np.linalg.matrix_rank(np.array(ends, dtype=float), rtol=1e-6) < 2)
