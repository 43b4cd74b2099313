"""HDF5 files, through h5py, which is an extra: MATLAB 7.3, netCDF-4, and any other named arrays."""

import contextlib
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.formats import openems
from rangectl.files.formats.variables import variables_scan
from rangectl.files.formats.workspace import DEEPEST, Unread, Value, gathered, too_many_arrays
from rangectl.files.source import CUT_SHORT, Source

NAME = "HDF5"

_MOST_OBJECTS = 5_000  # each takes the library a third of a millisecond
_MOST_CHUNKS = 100_000  # it keeps 4 kB for each that a read touches
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}  # any other would load a plug-in


def recognises(source: Source) -> bool:
    return source.magic.startswith(b"\x89HDF\r\n\x1a\n")


def read(source: Source) -> Scan:
    values = load(source)
    if openems.holds_far_field(values):
        return openems.far_field(source, values)
    return variables_scan(source, values)


def load(source: Source) -> dict[str, Value]:
    with _opened(source) as (h5py, file):
        return _Walker(source, h5py, file).members(file, 0)


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[tuple[Any, Any]]:
    try:
        import h5py
    except ImportError:
        raise source.error(
            None,
            "it is an HDF5 file, as MATLAB 7.3 files are, which needs h5py",
            "Install it with: pip install \".[hdf5]\". Or in MATLAB, save it with '-v7'.",
        ) from None
    try:
        # Through a file object, the library cannot open any other file.
        with source.path.open("rb") as stream, h5py.File(stream, "r") as file:
            yield h5py, file
    except InputError:
        raise
    except Exception as error:  # the library raises whatever it runs into
        raise source.error(None, f"its HDF5 structure is broken ({error})", CUT_SHORT) from error


class _Walker:
    """Follows no link, and counts each array and its chunks before reading it."""

    def __init__(self, source: Source, h5py: Any, file: Any) -> None:
        self.source, self.h5py, self.file = source, h5py, file
        self.numbers_left, self.chunks_left = source.most_numbers, _MOST_CHUNKS
        self.objects_left = _MOST_OBJECTS

    def members(self, group: Any, depth: int) -> dict[str, Value]:
        found: dict[str, Value] = {}
        for name in group:
            self._count_object(depth)
            link = group.get(name, getlink=True)
            if isinstance(link, self.h5py.ExternalLink):
                raise self._elsewhere(name)
            if isinstance(link, self.h5py.HardLink) and not name.startswith("#"):  # MATLAB's own
                item = group[name]
                unit = self._attribute(item, "units")
                found[f"{name} ({unit})" if unit else name] = self._value(item, depth + 1)
        # A group's numeric attributes, such as its frequencies, count as variables.
        for name in list(group.attrs)[:100]:
            if group.attrs.get_id(name).dtype.kind == "f":
                found.setdefault(name, np.array(group.attrs[name], dtype=float))
        return found

    def _value(self, item: Any, depth: int) -> Value:
        matlab_class = self._attribute(item, "MATLAB_class")
        if "MATLAB_object_decode" in item.attrs:
            return Unread(matlab_class)
        if isinstance(item, self.h5py.Group):
            return None if "MATLAB_sparse" in item.attrs else self.members(item, depth)
        if not isinstance(item, self.h5py.Dataset) or not item.size:
            return None
        if "MATLAB_empty" in item.attrs or matlab_class == "logical":
            return None
        if self.h5py.check_ref_dtype(item.dtype):  # a cell array, or a field of many structures
            references = self._read(item)
            return gathered([self._target(r, depth) for r in references.flat], item.shape[::-1])
        return self._array(item, matlab_class)

    def _target(self, reference: Any, depth: int) -> Value:
        self._count_object(depth)
        return self._value(self.file[reference], depth + 1)

    def _array(self, item: Any, matlab_class: str) -> Value:
        parts = item.dtype.names or ()
        kinds = {item.dtype[part].kind for part in parts} or {item.dtype.kind}
        if not kinds <= set("fciu") or "not a netCDF variable" in self._attribute(item, "NAME"):
            return None
        array = self._read(item)
        array = array.T if matlab_class else array  # MATLAB stores by columns
        if matlab_class == "char":
            return str(array.astype("<u2").tobytes().decode("utf-16-le", "replace"))
        if parts == ("real", "imag"):
            return np.asarray(array["real"] + 1j * array["imag"], dtype=complex)
        if parts:  # a table of records
            return {part: np.asarray(array[part] * 1.0) for part in parts}
        # As netCDF packs numbers and marks gaps.
        array = np.where(array == item.attrs.get("_FillValue", np.nan), np.nan, array)
        return np.asarray(
            array * item.attrs.get("scale_factor", 1) + item.attrs.get("add_offset", 0)
        )

    def _read(self, item: Any) -> np.ndarray:
        if item.external or item.is_virtual:
            raise self._elsewhere(item.name)
        creation = item.id.get_create_plist()
        filters = {creation.get_filter(n)[0] for n in range(creation.get_nfilters())}
        if not filters <= _BUILT_IN_FILTERS:
            raise self.source.error(
                None, f"{item.name} is compressed by a plug-in", "Save it with gzip, or plainly."
            )
        # Chunks are unpacked whole, even where they overhang the array.
        chunk = item.chunks or item.shape
        chunks = math.prod(-(-size // part) for size, part in zip(item.shape, chunk, strict=True))
        self.chunks_left -= chunks
        self.numbers_left -= chunks * math.prod(chunk) * -(-item.dtype.itemsize // 8)
        if self.numbers_left < 0:
            raise self.source.too_large()
        if self.chunks_left < 0:
            raise self.source.error(
                None, f"it is stored in over {_MOST_CHUNKS:,} chunks", "Save it with larger ones."
            )
        if 1 in filters:
            self._check_inflation(item, math.prod(chunk) * item.dtype.itemsize)
        return np.asarray(item[()])

    def _check_inflation(self, item: Any, chunk_bytes: int) -> None:
        """The library inflates a chunk to its end, however much more that is than a chunk."""
        places: list[tuple[int, int]] = []
        item.id.chunk_iter(lambda chunk: places.append((chunk.byte_offset, chunk.size)))
        most_bytes = 2 * chunk_bytes + 64  # room for a checksum, or another filter's header
        with self.source.path.open("rb") as stream:
            for offset, size in places:
                stream.seek(offset)
                with contextlib.suppress(zlib.error):  # a chunk may be stored as it is
                    packed = stream.read(min(size, 2 * most_bytes))
                    inflated = zlib.decompressobj().decompress(packed, most_bytes)
                    if len(inflated) == most_bytes or size > 2 * most_bytes:
                        raise self.source.too_large()

    def _count_object(self, depth: int) -> None:
        self.objects_left -= 1
        if self.objects_left < 0 or depth > DEEPEST:
            raise too_many_arrays(self.source)

    def _elsewhere(self, name: str) -> InputError:
        return self.source.error(
            None, f"{name} lies in another file, which is not opened", "Save it all in one file."
        )

    @staticmethod
    def _attribute(item: Any, name: str) -> str:
        text = item.attrs.get(name, "")
        return text.decode(errors="replace") if isinstance(text, bytes) else str(text)
