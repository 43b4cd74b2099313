"""Named values as MATLAB, HDF5 and NumPy files hold them, before their meaning is known."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rangectl.core.errors import InputError
from rangectl.files.source import Source

DEEPEST = 16  # structures within structures
MOST_ARRAYS = 20_000  # a structure of five fields for each of 4,000 angles


@dataclass(frozen=True)
class Unread:
    """An object that only MATLAB can open, such as a table."""

    kind: str


Value: TypeAlias = np.ndarray | str | Unread | Mapping[str, "Value"] | None
Place = tuple[str, ...]  # the structures that a value lies in, then its name


def too_many_arrays(source: Source) -> InputError:
    return source.error(
        None,
        "it holds more arrays, or nests them deeper, than a pattern needs",
        "Save only the pattern, with its readings in one array.",
    )


def gathered(items: list[Value], shape: tuple[int, ...]) -> Value:
    """A cell array, or one field of an array of structures; `items` are in column order.

    Arrays of one size become one array, whose first dimensions are `shape`.
    """
    if len(items) != math.prod(shape):
        raise ValueError("one does not hold the elements that it claims")
    if len(items) == 1:
        return items[0]
    arrays = [item for item in items if isinstance(item, np.ndarray)]
    if len(arrays) == len(items) and len({array.shape for array in arrays}) == 1:
        return np.array(arrays)[np.arange(len(items)).reshape(shape, order="F")]
    return {str(number): item for number, item in enumerate(items, 1)}


def leaves(values: Mapping[str, Value], within: Place = ()) -> Iterator[tuple[Place, Value]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from leaves(value, (*within, name))
        else:
            yield (*within, name), value
