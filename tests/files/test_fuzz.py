"""Seeded mutations of every sample: the outcome is a usable scan or a refusal with a cure.

For a long run, set RANGECTL_FUZZ to the number of rounds for each sample.
"""

import os
import random
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import near_field_files
import rangectl
from rangectl.core.errors import RangectlError
from rangectl.files.toml import read_toml
from samples import TEXTS

ROUNDS = int(os.environ.get("RANGECTL_FUZZ", 30))
WORDS = (
    b'|0|1|-1|2|3|7|0.5|360|999|1e9|1e-300|1e300|1e999|999999999999|nan|-inf|x|,|;|\t|\n|"|-|#|['
)
SUFFIXES = {"ANT": ".ant", "TOUCHSTONE_1": ".s2p", "toml": ".toml", "matlab": ".mat"}
TABLES = {
    "long": "Angle (deg),Freq (GHz),S21 (dB),Phase\n"
    + "".join(f"{a},{f},{-abs(a) / 3:.2f},{a}\n" for a in range(-40, 41, 10) for f in (2, 2.5)),
    "wide": "Horn 3\nazimuth;2,4 GHz;2,5 GHz\n"
    + "".join(f"{a};-{a},5;-{a},7\n" for a in range(0, 90, 10)),
    "titled": "".join(
        f"Elevation angle = {e} deg\nDeg  Tot dB\n" + "0 1.5\n90 -3.5\n180 -9.5\n270 -3.5\n\n"
        for e in (0, 10)
    ),
}
NEAR_FIELDS = {
    "wide_plane": near_field_files.wide_plane,
    "long_plane": lambda path: near_field_files.long_plane(
        path, "# Frequency: 6 GHz\nx_m,y_m,z_m,ex_re,ex_im", lambda x, _: [x.real, x.imag]
    ),
    "near_sphere": lambda path: near_field_files.sphere_mat(path.with_suffix(".mat")),
}


def sample(name):
    if name == "matlab":
        cuts = {"el": [0.0, 5, 10], "dB": [[-1.0, -2], [0, -1], [-3, -4]], "note": "a horn"}
        variables = {"az": [0.0, 9], "f": [1e9, 2e9, 3e9], "S21": np.full((2, 3), 1j), "cut": cuts}
        scipy.io.savemat("whole.mat", variables | {"cells": np.array([1.0, "a"], dtype=object)})
        return Path("whole.mat").read_bytes()
    if name in NEAR_FIELDS:
        return NEAR_FIELDS[name](Path("whole")).read_bytes()
    if name == "sph":
        return near_field_files.X_DIPOLE.encode()
    if name == "toml":
        return b'format = 1\n[scan]\nazimuth = { start = -9, step = 1.5 }\nat = ["3 GHz"] # a.b\n'
    return (TEXTS | TABLES)[name].encode()


def mutated(data, rng):
    """Most edits fall near the top, where the header is."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        lines = data.split(b"\n")
        line = min(rng.randrange(len(lines)), rng.choice([25, len(lines)]) - 1)
        at = rng.randrange(min(len(data), rng.choice([600, len(data)])) + 1)
        kind = rng.randrange(7)
        if kind == 0:
            data = data[:at]
        elif kind == 1:
            data = data[:at] + bytes([rng.choice([0, 1, 255, rng.randrange(256)])]) + data[at + 1 :]
        elif kind == 2:
            data = data[:at] + rng.choice(WORDS.split(b"|")) + data[at + rng.randrange(9) :]
        elif kind == 3:
            data = b"\n".join(lines[:line] + lines[line + rng.choice([1, 1, 5]) :])
        elif kind == 4:
            data = b"\n".join([*lines[:line], rng.choice(lines[:25]), *lines[line:]])
        elif number := re.compile(rb"-?\d[\d.eE+-]*").search(data, at):
            data = data[: number.start()] + rng.choice(WORDS.split(b"|")) + data[number.end() :]
    return data


def use(path):
    if path.suffix == ".toml":
        assert isinstance(read_toml(path), dict)
        return
    scan = rangectl.read(path)
    assert np.isfinite([scan.azimuth_deg, scan.elevation_deg]).all()
    assert np.isnan(scan.freq_hz).all() or (0 < scan.freq_hz[0] <= scan.freq_hz[-1] < np.inf)
    assert np.isfinite(scan.pattern().level_db).all()


@pytest.mark.parametrize("name", [*TEXTS, *TABLES, *NEAR_FIELDS, "sph", "matlab", "toml"])
def test_every_outcome_is_a_scan_or_a_refusal(name):
    whole, path = sample(name), Path("sample").with_suffix(SUFFIXES.get(name, ".dat"))
    faults = {}
    for seed in range(ROUNDS):
        path.write_bytes(mutated(whole, random.Random(f"{name} {seed}")))
        try:
            use(path)
        except RangectlError as refusal:
            assert refusal.cure
        except Exception as fault:
            faults.setdefault(f"{fault!r:.90}", seed)
    assert not faults
