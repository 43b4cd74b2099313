"""The variables of a MATLAB file of versions 5 to 7, after MathWorks' "MAT-File Format".

SciPy's reader is not used, because it allocates whatever a header claims, inflates without limit,
and can crash the interpreter on a damaged file.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from rangectl.core.errors import InputError
from rangectl.files.formats.workspace import (
    DEEPEST,
    MOST_ARRAYS,
    Unread,
    Value,
    gathered,
    too_many_arrays,
)
from rangectl.files.source import CUT_SHORT, Source
from rangectl.files.text import read_bytes

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # UTF-8, UTF-16 and UTF-32
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

Element = tuple[int, memoryview]  # its type, and its data


def load(source: Source) -> dict[str, Value]:
    data = memoryview(read_bytes(source.path))
    parser = _Parser(source, ">" if source.magic.endswith(b"MI") else "<")
    try:
        named = [parser.variable(element) for element in parser.elements(data[_HEADER_BYTES:])]
    except (ValueError, LookupError, struct.error, zlib.error) as error:
        if isinstance(error, InputError):
            raise
        raise source.error(None, f"its MATLAB variables are broken ({error})", CUT_SHORT) from None
    return {name: value for name, value in named if name}


class _Parser:
    def __init__(self, source: Source, byte_order: str) -> None:
        self.source, self.order = source, byte_order
        self.numbers_left, self.arrays_left = source.most_numbers, MOST_ARRAYS
        self.bytes_left = 8 * source.most_numbers

    def elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # up to four bytes, kept in the tag itself
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
            elif at + 8 + size > len(data):
                raise ValueError("one runs past the end")
            else:
                yield kind, data[at + 8 : at + 8 + size]
                at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def variable(self, element: Element, depth: int = 0) -> tuple[str, Value]:
        kind, data = self._inflated(element[1]) if element[0] == _COMPRESSED else element
        self.arrays_left -= 1
        if self.arrays_left < 0 or depth > DEEPEST:
            raise too_many_arrays(self.source)
        if kind != _MATRIX:
            raise ValueError("one is of no known type")
        if not data:
            return "", None
        parts = self.elements(data)
        flags = int(self._numbers(parts)[0])
        if flags & 0xFF == _OPAQUE:  # its name, "MCOS", and its class
            name, _, matlab_class = (self._text(parts) for _ in range(3))
            return name, Unread(matlab_class)
        shape = tuple(self._numbers(parts)[: 2 * DEEPEST].astype(int).tolist())
        name = self._text(parts)
        return name, self._value(flags, shape, parts, depth) if depth or name else None

    def _value(
        self, flags: int, shape: tuple[int, ...], parts: Iterator[Element], depth: int
    ) -> Value:
        """Only what is there is read: the claimed shape is compared with it afterwards."""
        matlab_class = flags & 0xFF
        if matlab_class in _NUMERIC and not flags & _LOGICAL_FLAG:
            array = self._numbers(parts).astype(float)
            if flags & _COMPLEX_FLAG:
                array = array + 1j * self._numbers(parts)
            return array.reshape(shape, order="F")
        if matlab_class == _CHAR:
            return self._text(parts) if math.prod(shape) else ""
        if matlab_class == _CELL:
            return gathered([self.variable(part, depth + 1)[1] for part in parts], shape)
        if matlab_class != _STRUCT:
            return None
        width, packed = int(self._numbers(parts)[0]), self._numbers(parts).tobytes()
        values = [self.variable(part, depth + 1)[1] for part in parts]
        count = min(len(packed) // max(width, 1), len(values))
        names = (packed[n * width : (n + 1) * width].partition(b"\0")[0] for n in range(count))
        return {
            name.decode(errors="replace"): gathered(values[n::count], shape)
            for n, name in enumerate(names)
        }

    def _inflated(self, data: memoryview) -> Element:
        inflater = zlib.decompressobj()
        inflated = inflater.decompress(data, self.bytes_left + 1)
        self.bytes_left -= len(inflated)
        if self.bytes_left < 0:
            raise self.source.too_large()
        return next(self.elements(memoryview(inflated)), (0, data))

    def _numbers(self, parts: Iterator[Element]) -> np.ndarray:
        kind, data = next(parts, (0, memoryview(b"")))
        if kind not in _TYPES:
            raise ValueError("one lacks a part")
        numbers = np.frombuffer(data, self.order + _TYPES[kind])
        self.numbers_left -= numbers.size
        if self.numbers_left < 0:
            raise self.source.too_large()
        return numbers

    def _text(self, parts: Iterator[Element]) -> str:
        codes = self._numbers(parts)
        if codes.itemsize == 1:
            return codes.tobytes().decode(errors="replace")
        return codes.astype("<u2").tobytes().decode("utf-16-le", "replace")
