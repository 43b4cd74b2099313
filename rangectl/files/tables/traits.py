"""What a column's numbers say about it, whatever it is called."""

import functools
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.files.tables.headings import ANGLE_ROLES, Heading
from rangectl.files.tables.vocabulary import ROLE_WORDS

HERTZ_FROM = 1e5  # no angle or level is this large, and no frequency in another unit
WANDER = 1e-3  # a frequency that moves less than this much of itself was read, and not set
_LARGEST_ANGLE_DEG = 1100.0  # three turns
_JITTER_DEG = 1.0
_TREMOR_DEG = 6.0  # of a mast or a hand-held sensor


class Traits:
    """Each is worked out only if it is asked for, since a column may be long."""

    def __init__(self, column: Floats) -> None:
        self.column = column
        finite = np.isfinite(column)
        self.values = column if finite.all() else column[finite]
        self.low = float(self.values.min()) if len(self.values) else 0.0
        self.high = float(self.values.max()) if len(self.values) else 0.0
        self.span = self.high - self.low
        self.in_hertz = self.low >= HERTZ_FROM
        self.fits_degrees = max(-self.low, self.high) <= _LARGEST_ANGLE_DEG
        self.fits_phase = self.low >= -360.01 and self.high <= 360.01
        self.is_signed = self.low < 0 < self.high

    @functools.cached_property
    def steps(self) -> bool:
        """Whether it goes through values as a setting does, and a reading does not."""
        if self.span and (self.values[1:] >= self.values[:-1]).all():
            return True
        distinct, repeats = np.unique(self.values, return_counts=True)
        if len(distinct) < 3:
            return bool(np.ptp(repeats) <= 1) if len(distinct) else False
        moves, gaps = np.diff(self.values), np.diff(distinct)
        moving = np.sign(moves[np.abs(moves) > 0.01 * self.span / len(distinct)])
        if abs(moving.sum()) >= 0.8 * len(moving):  # one way, but for returns to the start
            return True
        # Back and forth: a regular grid, with each value visited about as often as the next.
        even = np.median(np.abs(gaps - np.median(gaps))) < 0.02 * np.median(gaps)
        return bool(even and np.ptp(repeats) <= 1)

    @functools.cached_property
    def is_even(self) -> bool:
        """Whether most of its moves are of one size, as no reading's are."""
        moves = np.abs(np.diff(self.values))
        moves = moves[moves > 0]
        usual = np.median(moves) if len(moves) else 0
        return bool(usual and np.mean(np.abs(moves - usual) <= 0.1 * usual) >= 0.8)

    @functools.cached_property
    def is_set(self) -> bool:
        """Whether it was plainly set and not read: it moves evenly, or goes round a few values."""
        repeats = np.unique(self.values, return_counts=True)[1]
        return self.is_even or bool(len(repeats) and repeats.min() == repeats.max() > 3)

    @functools.cached_property
    def counts(self) -> bool:
        """Whether it goes 0, 1, 2… or 1, 2, 3…, perhaps starting again."""
        if self.low not in (0, 1) or self.span < 2 or self.values[0] != self.low:
            return False
        moves = np.diff(self.values)
        return bool(((moves == 1) | (moves == -self.span)).all())

    @property
    def wraps(self) -> bool:
        """Whether it fills much of a circle in degrees, which a level in dB cannot."""
        return self.span > 150 and self.high > 60 and self.low >= -181 and self.high <= 361

    @property
    def trembles(self) -> bool:
        """Whether it wanders at random about one angle, by more than an encoder's jitter."""
        if not _JITTER_DEG / 2 < self.span < _TREMOR_DEG or self.steps:
            return False
        moves = np.abs(np.diff(self.values))
        return bool(np.median(moves) > self.span / 20 and not self.is_set)

    @functools.cached_property
    def codes(self) -> Floats:
        """The values, with what may be jitter rounded away."""
        return np.round(self.column) if self.span > 20 * _JITTER_DEG else self.column

    def repeats(self, other: "Traits") -> bool:
        """Whether it is the same angle as `other`: as it was read back, or in radians."""
        mine, theirs = self.column, other.column
        pairs = ((mine, theirs), (np.degrees(mine), theirs), (mine, np.degrees(theirs)))
        return any(not (np.abs((a - b + 180) % 360 - 180) > _JITTER_DEG).any() for a, b in pairs)

    def crosses(self, other: "Traits") -> bool:
        """Whether the two span a grid. If one only follows the other, they are not two axes."""
        if self.span == 0 or other.span == 0:
            return True
        most = max(len(np.unique(self.codes)), len(np.unique(other.codes)))
        if len(np.unique(self.codes + 1j * other.codes)) < 1.5 * most:
            return False
        both = np.isfinite(self.column + other.column)
        return bool(abs(np.corrcoef(self.column[both], other.column[both])[0, 1]) < 0.9)


@dataclass(eq=False)
class Column:
    """A column's name and its numbers, taken together."""

    place: int
    heading: Heading
    traits: Traits
    follows_level: bool = False  # as a phase does

    @property
    def names_angle(self) -> bool:
        return self.heading.role in (*ANGLE_ROLES, "angle") and not self.traits.in_hertz

    @property
    def is_plain_angle(self) -> bool:
        """Named as a direction; or as just an angle, which a phase is too, and stepping."""
        if not self.names_angle or self.heading.role != "angle":
            return self.names_angle
        worded = self.heading.mentions(
            rf"(?!deg|rad|°)(?:{ROLE_WORDS['angle']})"
        )  # not just a unit
        likely = worded and not self.follows_level
        return self.traits.span == 0 or (self.traits.steps and (likely or self.traits.is_even))

    @property
    def is_nameless(self) -> bool:
        """Whether it has no name, or none that its numbers bear out."""
        if self.heading.role == "frequency":
            return self.traits.low < 0 or (self.traits.low == 0 and self.traits.is_even)
        return self.heading.role is None


def is_axis(numbers: Floats) -> bool:
    """Whether numbers along a row could be the frequencies or angles of the columns."""
    moves = np.diff(numbers)
    moves = moves[moves != 0]  # a level and a phase may stand under the same one
    turns = min(np.count_nonzero(moves > 0), np.count_nonzero(moves < 0))
    return bool(len(moves) and turns <= (len(moves) > 8))  # angles may pass through 360
