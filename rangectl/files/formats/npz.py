"""NumPy's .npy and .npz files. An array of objects is a pickle, and is never opened."""

import math
import zipfile
from typing import IO

import numpy as np

from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.formats.variables import variables_scan
from rangectl.files.formats.workspace import MOST_ARRAYS, Value, too_many_arrays
from rangectl.files.source import CUT_SHORT, Source

NAME = "NumPy arrays"

_MAGIC = b"\x93NUMPY"


def recognises(source: Source) -> bool:
    """A ZIP archive begins with the name of its first member."""
    magic = source.magic
    return magic.startswith(_MAGIC) or (magic.startswith(b"PK\x03\x04") and b".npy" in magic)


def read(source: Source) -> Scan:
    try:
        with source.path.open("rb") as file:
            values = _load(source, file)
    except InputError:
        raise
    except Exception as error:  # the parsers raise whatever they run into
        raise source.error(None, f"its NumPy arrays are broken ({error})", CUT_SHORT) from error
    return variables_scan(source, values)


def _load(source: Source, file: IO[bytes]) -> dict[str, Value]:
    if source.magic.startswith(_MAGIC):
        return {"values": _array(source, file)}
    values = {}
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if len(members) > MOST_ARRAYS // 10:
            raise too_many_arrays(source)
        if sum(member.file_size for member in members) > 8 * source.most_numbers:
            raise source.too_large()
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("NumPy does not compress them so")
            with archive.open(member) as stream:
                values[member.filename.removesuffix(".npy")] = _array(source, stream)
    if sum(np.size(v) for v in values.values() if isinstance(v, np.ndarray)) > source.most_numbers:
        raise source.too_large()
    return values


def _array(source: Source, stream: IO[bytes]) -> Value:
    headers = {1: np.lib.format.read_array_header_1_0, 2: np.lib.format.read_array_header_2_0}
    shape, _, dtype = headers[np.lib.format.read_magic(stream)[0]](stream)
    if dtype.kind not in "fciu":
        return None
    if math.prod(shape) > source.most_numbers:
        raise source.too_large()
    stream.seek(0)
    return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))
