"""Listing what a table's columns could be, each way weighed by their names and their numbers."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rangectl.core.reading import ReadOptions
from rangectl.files.tables.cells import TOP_ROW, Cells
from rangectl.files.tables.directions import angle_names
from rangectl.files.tables.headings import ANGLE_ROLES, VALUE_ROLES
from rangectl.files.tables.traits import WANDER, Column, Traits
from rangectl.files.tables.vocabulary import UNWANTED
from rangectl.files.tables.weighing import (
    CUSTOM,
    FAINT,
    NAMED,
    NAMED_EXACTLY,
    PLAINLY_RUNS,
    RUNS,
    Rival,
)

_MOST_AXES, _MOST_LEVELS = 6, 8  # of the columns that could be one, the likeliest are tried
_HELD_DEG = 2.0  # an axis that moves less stands still
_LARGEST_PART = 1.005  # of a complex transmission through a passive network

Roles = dict[int, str]


@dataclass
class _Way:
    roles: Roles
    weight: float
    doubtful: bool = False


def column_rivals(cells: Cells, columns: list[Column], options: ReadOptions) -> list[Rival]:
    """Every way to take the columns that hold numbers. Empty if none gives a pattern."""
    table = _Table(cells, columns, options)
    found = [
        (axes, readings)
        for axes in table.axes()
        for readings in table.readings([c for c in columns if c.place not in axes.roles], axes)
    ]
    # An axis that its heading names is left out only where it cannot be one.
    named = {c.place for c in columns if c.is_plain_angle or c.heading.role == "frequency"}
    sets = {frozenset(axes.roles) for axes, _ in found}
    rivals = []
    for axes, readings in found:
        if any(other > set(axes.roles) and other - set(axes.roles) <= named for other in sets):
            continue
        angles = [column for column in columns if axes.roles.get(column.place) == "angle"]
        level = next(c for c in columns if readings.roles.get(c.place) in ("level", "re"))
        for names, weight, doubtful in angle_names(angles, level, table.wide_axes):
            way = _Way(
                axes.roles | names | readings.roles,
                axes.weight + weight + readings.weight,
                axes.doubtful or doubtful or readings.doubtful,
            )
            rivals.append(_rival(cells, columns, way))
    return rivals


def _rival(cells: Cells, columns: list[Column], way: _Way) -> Rival:
    paged = {cells.on_page(place): role for place, role in way.roles.items() if place < cells.own}
    settings = {"columns": ",".join(paged.get(place, "ignore") for place in range(max(paged) + 1))}
    top = next((place for place, origin in cells.added.items() if origin == TOP_ROW), None)
    if top in way.roles:
        settings["across"] = way.roles[top]
    lone = "elevation" not in way.roles.values()  # then "angle" names an azimuth well enough
    said = {c.place: "azimuth" if lone and c.names_angle else c.heading.role for c in columns}
    unnamed = {place for place, role in said.items() if role != way.roles.get(place)}
    guessed = {place: way.roles[place] for place in unnamed & way.roles.keys()}
    doubt = cells.described(guessed or way.roles) if way.doubtful else ""
    return Rival(cells.described(way.roles), settings, way.weight, doubt)


class _Table:
    def __init__(self, cells: Cells, columns: list[Column], options: ReadOptions) -> None:
        self.cells, self.columns, self.options = cells, columns, options
        self.wide_axes = {axis for column in columns for axis in column.heading.at}
        self.levels = [c for c in columns if self._names_level(c)]
        self.has_named_angle = any(
            c.is_plain_angle and not c.follows_level for c in columns if c.place < cells.own
        )
        self.given = {c.place for c in columns if c.place in cells.added and c.heading.role}

    @staticmethod
    def _names_level(column: Column) -> bool:
        named = column.heading.role in ("level", "re") and not column.heading.mentions(UNWANTED)
        return named and column.traits.span > 0

    def axes(self) -> Iterator[_Way]:
        """Up to two angles and a frequency, which must cross each other as a grid's axes do."""
        angles = self._likeliest({c.place: self._as_angle(c) for c in self.columns})
        frequencies = self._likeliest({c.place: self._as_frequency(c) for c in self.columns})
        by_place = {column.place: column for column in self.columns}
        self._drop_twins(by_place, angles, frequencies)
        most = 2 - len(self.wide_axes & set(ANGLE_ROLES))
        for count in range(max(most, 1) + 1):
            for chosen in itertools.combinations(sorted(angles), count):
                for frequency in (None, *(p for p in frequencies if p not in chosen)):
                    roles = dict.fromkeys(chosen, "angle")
                    weight = sum(angles[place] for place in chosen)
                    if frequency is not None:
                        roles[frequency], weight = "frequency", weight + frequencies[frequency]
                        # With no name and no angle, large numbers may be a clock's.
                        weight -= PLAINLY_RUNS * (not chosen and by_place[frequency].is_nameless)
                    taken = [by_place[place] for place in roles]
                    if self._are_axes(taken, roles):
                        yield _Way(roles, weight, any(map(self._is_doubtful_axis, taken)))

    def _drop_twins(
        self, by_place: dict[int, Column], angles: dict[int, float], frequencies: dict[int, float]
    ) -> None:
        """An angle or a frequency as it was set and as it was read back is no choice."""
        for earlier, later in itertools.combinations(sorted(angles), 2):
            first, second = by_place[earlier], by_place[later]
            credible = angles.get(earlier, -1) >= min(angles.get(later, 0), NAMED)
            if credible and not self._told_apart(first, second) and self._is_twin(first, [second]):
                angles.pop(later, None)
        for later in sorted(frequencies)[1:]:
            first_hz = by_place[min(frequencies)].traits.column
            if np.allclose(by_place[later].traits.column, first_hz, rtol=WANDER, equal_nan=True):
                del frequencies[later]

    @staticmethod
    def _likeliest(weights: dict[int, float | None]) -> dict[int, float]:
        possible = [(place, weight) for place, weight in weights.items() if weight is not None]
        return dict(sorted(possible, key=lambda item: -item[1])[:_MOST_AXES])

    def _is_top(self, column: Column) -> bool:
        return self.cells.added.get(column.place) == TOP_ROW

    def _as_angle(self, column: Column) -> float | None:
        heading, traits = column.heading, column.traits
        if traits.in_hertz or heading.at:
            return None
        if column.names_angle:
            return self._as_named_angle(column)
        if not traits.fits_degrees or traits.span == 0:
            return None
        if self._is_top(column):
            whole = traits.low <= 0 or heading.unit == "deg"
            return 2 * RUNS if whole else RUNS if traits.high <= 360 and traits.span >= 20 else None
        if self.has_named_angle and (heading.text or self.cells.added):
            return None  # beside a named angle, a column with another name is a setting
        if not column.is_nameless:  # as in "Rx angle", or "Step"
            misnamed = heading.role == "phase" or heading.mentions("dir|point|sample")
            return CUSTOM if misnamed and traits.is_even and not traits.counts else None
        if traits.counts:
            return None if _is_serial(traits) else CUSTOM
        if not traits.steps:
            # Points picked off a plot come in any order.
            alone = column is self.columns[0] or len(self.columns) == 2
            return 0 if traits.wraps and alone else None
        # A narrow sweep that keeps clear of zero is more likely a band, or a slope in level.
        narrow = traits.span < 20 and not traits.low <= 0 <= traits.high
        narrow = narrow and not (traits.span > np.pi and traits.high < 6.3)  # radians
        if narrow or (traits.high < 0 and not traits.is_even):
            return FAINT
        return PLAINLY_RUNS if traits.is_even else RUNS

    def _as_named_angle(self, column: Column) -> float | None:
        heading, traits = column.heading, column.traits
        if heading.role == "elevation" and not traits.fits_phase:
            return None  # a height
        moving = (c.is_plain_angle and c.traits.span > 0 for c in self.columns)
        if heading.role == "angle" and traits.span == 0 and any(moving):
            return None  # a setting
        if heading.mentions(r"pos\w*") and _is_serial(traits) and heading.unit is None:
            return None
        if not column.is_plain_angle:
            if self.has_named_angle and not (traits.steps and not column.follows_level):
                return None
            return 0 if column.follows_level else RUNS if traits.steps else CUSTOM
        if traits.span > _HELD_DEG and not traits.steps:
            return FAINT  # as likely the level in that plane
        weight = NAMED - CUSTOM * column.follows_level if heading.role == "angle" else NAMED_EXACTLY
        return weight + CUSTOM * heading.mentions("actual|measured|read|real|ist")

    def _as_frequency(self, column: Column) -> float | None:
        heading, traits = column.heading, column.traits
        if heading.role == "frequency" and not column.is_nameless:
            return NAMED_EXACTLY
        if "frequency" in self.wide_axes or traits.low <= 0:
            return None
        if self._is_top(column):
            if heading.role is not None or heading.unit == "deg":
                return None
            return RUNS + NAMED * bool(traits.in_hertz or self.options.freq_unit)
        if traits.in_hertz and heading.role in (None, *ANGLE_ROLES, "angle"):
            return NAMED if traits.span == 0 or traits.steps else None
        sweeps = not heading.text and traits.span > 0 and not traits.counts and traits.steps
        return RUNS if sweeps else None

    @staticmethod
    def _told_apart(first: Column, second: Column) -> bool:
        roles = {first.heading.role, second.heading.role}
        return len(roles) == 2 and roles <= set(ANGLE_ROLES)

    def _are_axes(self, taken: list[Column], roles: Roles) -> bool:
        tops = {column.place for column in self.columns if self._is_top(column)}
        if not (tops | self.given) <= set(roles):
            return False
        if (
            not any(c.traits.span > 0 or c.names_angle for c in taken)
            and len(self.cells.numbers) > 1
        ):
            return False
        if not taken or ("angle" not in roles.values() and not self._is_trace(taken[0])):
            return False
        angles = [column for column in taken if roles[column.place] == "angle"]
        if len(angles) == 2 and any(
            c.heading.role == "angle" and not c.traits.steps for c in angles
        ):
            return False
        for first, second in itertools.combinations(taken, 2):
            vouched = "frequency" in (first.heading.role, second.heading.role)
            if not (
                vouched or self._told_apart(first, second) or first.traits.crosses(second.traits)
            ):
                return False
        return True

    def _is_trace(self, frequency: Column) -> bool:
        """Whether a frequency could be the only axis: it must not keep coming round again."""
        if self.wide_axes:
            return True
        values = frequency.traits.values
        vouched = not frequency.is_nameless or frequency.traits.in_hertz
        return vouched and 4 * len(np.unique(values)) >= len(values)

    def _is_doubtful_axis(self, column: Column) -> bool:
        if column.names_angle or column.heading.role == "frequency" or column.traits.in_hertz:
            return False
        if self._is_top(column):
            swept = any(other.heading.role == "frequency" for other in self.columns)
            return column.heading.role is None and not swept
        counter = column.traits.counts and column.traits.high % 90 not in (0, 89)
        return counter or not column.is_nameless or not column.traits.steps

    def readings(self, left: list[Column], axes: _Way) -> Iterator[_Way]:
        """What the columns that are left hold."""
        left = [c for c in left if not c.traits.in_hertz or c.heading.role in VALUE_ROLES]
        named = {c.place: str(c.heading.role) for c in left if c.heading.role in VALUE_ROLES}
        taken = [column for column in self.columns if column.place in axes.roles]
        for column in left:  # as in "Magnitude, Angle"
            phaselike = column.heading.role == "angle" and column.traits.fits_phase
            if phaselike and column.follows_level and not self._is_twin(column, taken):
                named[column.place] = "phase"
        if known := [column.traits for column in left if column in self.levels]:
            alike = [c for c in left if c.heading.text and c.is_nameless and _overlap(c, known[0])]
            yield _Way(
                dict.fromkeys((column.place for column in alike), "level") | named, NAMED + FAINT
            )
            return
        # Where no name says "level", any that says nothing else may, even "Azimuth".
        free = [c for c in left if c.is_nameless or (c.names_angle and not c.traits.is_even)]
        free = [c for c in free if c.heading.unit not in ("deg", "rad") and c.place not in named]
        varying = [c for c in free if c.traits.span > 0 and not c.traits.counts]
        readings = [c for c in varying if self.cells.paired or not c.traits.is_set] or varying
        if not readings and {"level", "re"} & set(named.values()):
            yield _Way(named, NAMED + FAINT)
        elif readings and all(column.heading.text for column in readings):
            levels = dict.fromkeys((column.place for column in readings), "level")
            weight = max(_as_level(column, taken) for column in readings)
            yield _Way(named | levels, weight, any(c.names_angle for c in readings))
        else:
            yield from self._nameless_readings((readings or free)[:_MOST_LEVELS], named, taken)

    @staticmethod
    def _is_twin(column: Column, axes: list[Column]) -> bool:
        return any(column.traits.repeats(axis.traits) for axis in axes)

    def _nameless_readings(
        self, free: list[Column], named: Roles, axes: list[Column]
    ) -> Iterator[_Way]:
        for column in free:
            yield _Way(named | {column.place: "level"}, _as_level(column, axes))
        for first, second in itertools.pairwise(free):
            one, two = first.traits, second.traits
            if two.fits_phase and "phase" not in named.values():
                radians = 5.5 < two.span < 6.2833 and two.low >= -np.pi - 1e-3 and two.high > 2.8
                phase = RUNS if two.wraps else CUSTOM * self.cells.paired + radians - FAINT
                weight = _as_level(first, axes) + phase + (self.cells.paired and one.high < 60)
                yield _Way(named | {first.place: "level", second.place: "phase"}, weight, True)
            signed = one.is_signed and two.is_signed and 0.2 < one.span / two.span < 5
            small = max(one.high, two.high, -one.low, -two.low) <= _LARGEST_PART
            if signed or small:
                weight = _as_level(first, axes) + (RUNS + CUSTOM if signed and small else -FAINT)
                yield _Way(named | {first.place: "re", second.place: "im"}, weight, True)


def _overlap(column: Column, level: Traits) -> bool:
    """Whether its numbers are like those of a level, as a second plane's are."""
    own = column.traits
    common = min(own.high, level.high) - max(own.low, level.low)
    return common > 0.3 * min(own.span, level.span) and own.span > 0 and not own.is_even


def _as_level(column: Column, axes: list[Column]) -> float:
    traits = column.traits
    weight = 0 if traits.span == 0 or traits.is_set or traits.wraps else PLAINLY_RUNS
    return weight + all(axis.place < column.place for axis in axes[:1])  # the angle often leads


def _is_serial(traits: Traits) -> bool:
    """A counter. Degrees one apart end on a round number, or just short of a right angle."""
    round_end = traits.high % 90 in (0, 89) or (traits.low == 0 and traits.high % 10 == 0)
    return traits.counts and not round_end
