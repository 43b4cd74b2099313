"""Small files that claim far more than they hold, or that are slow to take apart."""

import contextlib
import io
import json
import sqlite3
import struct
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

import rangectl
from rangectl.files.run_scan import write_run

Maker = Callable[[Path], object]
MANY = 49_000_000  # just within the limit on readings


def _text(text: str) -> Maker:
    return lambda path: path.write_text(text)


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _matrix(name: str, matlab_class: int, shape: tuple[int, ...], *parts: bytes) -> bytes:
    head = _element(6, struct.pack("<II", matlab_class, 0))
    head += _element(5, struct.pack(f"<{len(shape)}i", *shape)) + _element(1, name.encode())
    return _element(14, head + b"".join(parts))


def _mat(make: Callable[[], list[bytes]]) -> Maker:
    def write(path: Path) -> None:
        packed = (zlib.compress(variable) for variable in make())
        body = b"".join(struct.pack("<II", 15, len(data)) + data for data in packed)
        path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + body)

    return write


def _struct(shape: tuple[int, ...], *values: bytes) -> bytes:
    return _matrix("s", 2, shape, _element(5, struct.pack("<i", 2)), _element(1, b"a\0"), *values)


def _zeros(name: str, *shape: int) -> bytes:
    return _matrix(name, 6, shape, _element(2, bytes(int(np.prod(shape)))))


def _sweep(name: str, values: np.ndarray) -> bytes:
    return _matrix(name, 6, (1, len(values)), _element(9, values.tobytes()))


def _nested(depth: int) -> bytes:
    return _struct((1, 1), _nested(depth - 1)) if depth else _zeros("", 1, 1)


def _hdf5(fill: Callable[..., object]) -> Maker:
    def write(path: Path) -> None:
        import h5py

        with h5py.File(path, "w") as file:
            fill(file, h5py)

    return write


def _swollen_chunk(file, h5py) -> None:
    array = file.create_dataset("dB", (100,), "f8", chunks=(100,), compression="gzip")
    array.id.write_direct_chunk((0,), zlib.compress(bytes(200_000_000), 1))


def _branching_links(file, h5py) -> None:
    group = file
    for _ in range(12):
        inner = group.create_group("0")
        group.update({str(n): inner for n in range(1, 10)})
        group = inner


def _virtual(file, h5py) -> None:
    layout = h5py.VirtualLayout((9,), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "dB", (9,))
    file.create_virtual_dataset("dB", layout)


def _npy(shape: tuple[int, ...]) -> bytes:
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


def _npz(path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("dB.npy", _npy((10**7,)) + bytes(8 * 10**7))


def _netcdf(path: Path) -> None:
    def name(text: bytes) -> bytes:
        return struct.pack(">i", len(text)) + text + bytes(-len(text) % 4)

    dimensions = struct.pack(">ii", 10, 1) + name(b"point") + struct.pack(">i", 2**31 - 1)
    variable = name(b"magnitude_db") + struct.pack(">7i", 1, 0, 0, 0, 6, 2**31 - 4, 100)
    variables = struct.pack(">ii", 11, 1) + variable
    path.write_bytes(b"CDF\1" + bytes(4) + dimensions + bytes(8) + variables + bytes(64))


def _run(script: str = "", **meta: object) -> Maker:
    def write(path: Path) -> None:
        scan = rangectl.Scan(
            azimuth_deg=np.arange(9.0),
            elevation_deg=np.zeros(9),
            freq_hz=np.array([1e9, 2e9]),
            response=np.ones((9, 2), dtype=complex),
        )
        write_run(scan, path)
        with contextlib.closing(sqlite3.connect(path)) as db, db:
            rows = [(key, json.dumps(value)) for key, value in meta.items()]
            db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)
            db.executescript(script)

    return write


_COUNTING = "WITH RECURSIVE c(n) AS (SELECT 100 UNION ALL SELECT n + 1 FROM c {})"
_CITI = f"CITIFILE A.01.00\nVAR FREQ MAG {MANY}\nDATA S[2,1] RI\nSEG_LIST_BEGIN\n"
_SEGMENT = f"SEG 1e9 2e9 {MANY}\n"
_FFE = '##File Type: Far field\n#No. of Theta Samples: 7000\n#No. of Phi Samples: 7000\n#"Theta"'
_FFE += ' "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n0 0 1 0 0 0\n'
_UAN = "begin_<parameters>\nphi_max 360\nphi_inc 1e-9\nend_<parameters>\n0 0 0 0 0 0\n"
_GRD = "++++\n1\n{} 3 2 7\n0 0\n0 0 360 180\n{}\n1 0 0 0\n"
_SPH = "a\nb\n 4 4 {} {}\nc\n0 0 0 0 0\n0 0 0 0 0\n\n\n 0 0.5\n"
_ADF_CUT = "PATFRE:,{0}\nPATCUT:,H\n0.{0},0\n90.{0},-1\n"
_SWEEP = {"start_hz": 1e9, "stop_hz": 2e9, "points": 10**9}

# By the name of the file. Those that say "allowed" are just within a limit, and are read.
MAKERS: dict[str, Maker] = {
    "segments.cti": _text(_CITI + _SEGMENT * 60),
    "packages.cti": _text((_CITI + _SEGMENT + "SEG_LIST_END\n") * 5000),
    "variables.cti": _text("CITIFILE\n" + "".join(f"VAR v{n} MAG 9\n" for n in range(99))),
    "dotted-key.toml": _text("a." * 40_000 + "a = 1\n"),
    "quoted-key.toml": _text("x = {" + "\"a\" . 'b'." * 40_000 + "a = 1}\n"),
    "dotted-table.toml": _text("[" + "a." * 40_000 + "a]\n"),
    "nested-lists.toml": _text("a = " + "[" * 100_000 + "]" * 100_000),
    "nested-tables.toml": _text("a = " + "{a = " * 50_000 + "1" + "}" * 50_000),
    "many-keys.toml": _text("".join(f"k{n}.a.a.a.a.a.a.a=1\n" for n in range(40_000))),
    "quotes.toml": _text('a = "' + '\\"' * 400_000),
    "struct.mat": _mat(lambda: [_struct((20_000, 20_000), _zeros("", 1, 1))]),
    "many-fields.mat": _mat(lambda: [_struct((1, 10**6), _zeros("", 1, 1) * 10**6)]),
    "empty-cells.mat": _mat(lambda: [_matrix("c", 1, (1, 10**6), _element(14, b"") * 10**6)]),
    "nested.mat": _mat(lambda: [_nested(300)]),
    "shape.mat": _mat(lambda: [_matrix("dB", 6, (40_000, 40_000), _element(2, b"\0"))]),
    "compressed.mat": _mat(lambda: [_struct((1, 1), _zeros("", 7000, 7000))]),
    "many-compressed.mat": _mat(lambda: [_zeros(f"a{n}", 1000, 1000) for n in range(40)]),
    "many-variables.mat": _mat(
        lambda: [_sweep(f"{'az' if n % 2 else 'dB'}_{n}", np.arange(9.0) + n) for n in range(9000)]
    ),
    "allowed.mat": _mat(
        lambda: [
            _sweep("az", np.linspace(0, 359, 1500)),
            _sweep("f", np.linspace(1e9, 2e9, 1501)),
            _zeros("dB", 1500, 1501),
            _sweep("index", np.random.default_rng(0).random(130_000)),  # makes the file 1 MB
        ]
    ),
    "version-4.mat": lambda p: p.write_bytes(struct.pack("<5i", 0, 40_000, 40_000, 0, 2) + b"a\0"),
    "unwritten.h5": _hdf5(lambda f, _: f.create_dataset("dB", (10**5, 10**5), "f8", chunks=True)),
    "large-chunk.h5": _hdf5(
        lambda f, _: f.create_dataset("dB", (9,), "f8", chunks=(4 * 10**8,), maxshape=(None,))
    ),
    "small-chunks.h5": _hdf5(lambda f, _: f.create_dataset("dB", (10**6,), "f8", chunks=(1,))),
    "swollen-chunk.h5": _hdf5(_swollen_chunk),
    "circular-link.h5": _hdf5(lambda f, _: f.update(again=f["/"])),
    "branching-links.h5": _hdf5(_branching_links),
    "external-link.h5": _hdf5(lambda f, h5py: f.update(dB=h5py.ExternalLink("other.h5", "dB"))),
    "external-data.h5": _hdf5(
        lambda f, _: f.create_dataset("dB", (9,), "f8", external=[("other.bin", 0, 72)])
    ),
    "virtual.h5": _hdf5(_virtual),
    "shape.npy": lambda path: path.write_bytes(_npy((10**5, 10**5))),
    "compressed.npz": _npz,
    "dimension.nc": _netcdf,
    "grid.ffd": _text("0 180 7000\n0 360 7000\n1 0 0 0\n"),
    "frequencies.ffd": _text("0 0 1\n0 0 1\nFrequencies 9999\nFrequency 1e9\n1 0 0 0\n"),
    "grid.ffs": _text("// Total #phi samples, total #theta samples\n7000 7000\n0 0 1 0 0 0\n"),
    "grid.ffe": _text(_FFE),
    "points.cut": _text(f"a cut\n0 1 {MANY} 0 3 1 2\n1 0 0 0\n"),
    "allowed.cut": _text("a cut\n0 1 1 0 3 1 2\n1 0 0 0\n" * 10_000),
    "grid.grd": _text(_GRD.format(1, "7000 7000 0")),
    "sets.grd": _text(_GRD.format(MANY, "2 2 0")),
    "ragged.grd": _text(_GRD.format(1, f"{MANY} {MANY} 1\n1 {MANY}")),
    "order.sph": _text(_SPH.format(7000, 7000) + " 0 0 1 0\n"),
    "one-column.sph": _text(_SPH.format(1400, 0) + " 0 0 1 0\n" * 1400),
    "fewer-modes.sph": _text(_SPH.format(300, 0) + " 0 0 1 0\n" * 300),
    "step.uan": _text(_UAN),
    "count.msi": _text(f"NAME a\nHORIZONTAL {MANY}\n0 0\n"),
    "cuts.adf": _text("REVNUM:,1\n" + "".join(map(_ADF_CUT.format, range(1, 20_000)))),
    "slices.pat": _text(f"'a', 1, 2\n0, 0\n999\n{MANY}, {MANY}\n0\n0, 0\n"),
    "atoll.txt": _text(f"Name\tPattern\na\t2 0 0 {MANY} 0 0 1 0 2 0 3 0 4 0\n"),
    "ports.ts": _text("[Version] 2.0\n# GHz S RI\n[Number of Ports] 7000\n[Network Data]\n1 0 0\n"),
    "headings.out": _text("- RADIATION PATTERNS -\n" * 40_000),
    "blank-lines.txt": _text("\n" * 900_000 + "a"),
    "spaces.txt": _text(" " * 900_000 + "a"),
    "digits.txt": _text("1" * 900_000),
    "view.run": _run(
        f"DROP TABLE meta; CREATE VIEW meta AS {_COUNTING.format('')} SELECT n key, 1 json FROM c"
    ),
    "computed.run": _run(
        "DROP TABLE blobs; CREATE TABLE blobs (key, data AS (zeroblob(960000000)));"
        "INSERT INTO blobs (key) VALUES ('freq_hz')"
    ),
    "sweeps.run": _run(
        "UPDATE blobs SET data = zeroblob(400000); UPDATE points SET sweep = zeroblob(16);"
        f"{_COUNTING.format('LIMIT 9000')} INSERT INTO points "
        "SELECT n, n, 0, n, 0, 0, '', 0, '', zeroblob(16) FROM c"
    ),
    "combs.run": _run(stagger={"combs": 10**7, "cut_length": 9}),
    "fill.run": _run(fill={"angles_deg": [[0, 0]], "sweep": _SWEEP, "verifying": []}),
    "nested.run": _run(f"UPDATE meta SET json = '{'[' * 100_000}' WHERE key = 'planes'"),
}
