"""MATLAB, HDF5 and NumPy files: which array is what."""

import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import rangectl
import samples
from rangectl.core.errors import InputError

ANGLE = np.arange(-60.0, 101, 10)
FREQ = np.array([1e9, 2e9, 3e9])


def beam_db(angle_deg, peak_db=-30, at_deg=20, width_deg=40):
    return peak_db - 12 * ((angle_deg - at_deg) / width_deg) ** 2


S21 = 10 ** (beam_db(ANGLE)[:, None] / 20) * np.exp(1j * np.arange(3))
OTHER_DB = beam_db(ANGLE, -31, 0, 60)


def save_v7(path, variables):
    def cells(value):
        if isinstance(value, dict):
            return {name: cells(member) for name, member in value.items()}
        if not isinstance(value, list):
            return value
        array = np.empty(len(value), dtype=object)
        array[:] = [cells(member) for member in value]
        return array

    scipy.io.savemat(path, cells(variables), do_compression=True)


def read(variables, save=save_v7, **options):
    save("a.mat", variables)
    return rangectl.read("a.mat", rangectl.ReadOptions(**options))


def figures(scan, cut=None):
    found = rangectl.cut_metrics(scan.pattern(None, cut))
    return pytest.approx((found.peak_db, found.peak_deg, found.beamwidth_deg))


@pytest.mark.parametrize("save", [save_v7, samples.save_v73])
@pytest.mark.parametrize(
    "variables",
    [
        {"angles": ANGLE, "freq": FREQ, "S21": S21, "note": "a horn"},
        {"scan": {"freq_GHz": FREQ / 1e9, "angles": ANGLE, "S21": S21.T}},
        {"az": ANGLE, "f": FREQ, "S21": list(S21)},
        {"az_deg": ANGLE, "az_rad": np.radians(ANGLE), "N_az": 17.0, "f": FREQ, "S21": S21},
        {"az": ANGLE, "f": FREQ, "S21": S21, "window": np.ones((40, 40)), "vna": {"f": 5e9}},
        {"az": ANGLE[:, None] + 0 * FREQ, "f": FREQ + 0 * ANGLE[:, None], "S21": S21},
    ],
)
def test_layouts_of_one_scan(variables, save):
    scan = read(variables, save)
    assert (list(scan.azimuth_deg), list(scan.freq_hz)) == (list(ANGLE), list(FREQ))
    assert scan.response == pytest.approx(S21)


def test_a_structure_for_each_angle():
    records = np.array(
        [(angle, FREQ, sweep) for angle, sweep in zip(ANGLE, S21, strict=True)],
        dtype=[("angle", object), ("freq", object), ("S21", object)],
    )
    assert read({"data": records}).response == pytest.approx(S21)


@pytest.mark.parametrize(
    "variables",
    [
        {"elevation": ANGLE, "azimuth": ANGLE, "el_dB": OTHER_DB, "az_dB": beam_db(ANGLE)},
        {"elangles": ANGLE, "azangles": ANGLE, "elpattern": OTHER_DB, "azpattern": beam_db(ANGLE)},
        {"v": {"el": ANGLE[:12], "dB": OTHER_DB[:12]}, "h": {"az": ANGLE, "dB": beam_db(ANGLE)}},
    ],
)
def test_two_cuts_keep_their_own_angles(variables):
    scan = read(variables)
    assert (figures(scan), figures(scan, "vertical")) == ((-30, 20, 40), (-31, 0, 60))


@pytest.mark.parametrize(
    ("variables", "column"),
    [
        ({"angle": ANGLE, "gain_dB": np.c_[beam_db(ANGLE), OTHER_DB]}, "2"),
        (
            {"angle": ANGLE, "f": FREQ, "S": np.stack([S21.T, 10 ** (OTHER_DB / 20) + 0 * S21.T])},
            "2",
        ),
        (
            {
                "E": {"ang": ANGLE, "dB": beam_db(ANGLE)},
                "H": {"ang": -ANGLE, "dB": beam_db(-ANGLE, -31, 0, 60)},
            },
            "H.dB",
        ),
        (
            {
                "theta1": ANGLE,
                "theta2": -ANGLE,
                "dB1": beam_db(ANGLE),
                "dB2": beam_db(-ANGLE, -31, 0, 60),
            },
            "dB2",
        ),
    ],
)
def test_one_of_several_patterns_is_read_and_the_rest_are_offered(variables, column):
    first = read(variables)
    assert figures(first) == (-30, 20, 40)
    assert "--column" in " ".join(first.warnings)
    assert figures(read(variables, column=column)) == (-31, 0, 60)


def test_dimensions_of_one_length_are_a_guess():
    level_db = beam_db(ANGLE)[:, None] + beam_db(ANGLE, 0, 0)
    assert "--transpose" in " ".join(read({"az": ANGLE, "el": ANGLE, "dB": level_db}).warnings)
    turned = read({"az": ANGLE, "el": ANGLE, "dB": level_db.T}, transpose=True)
    assert (figures(turned, "elevation=0"), turned.warnings) == ((-30, 20, 40), ())


def test_angles_that_have_no_name():
    guessed = read({"x": ANGLE, "f": FREQ, "S21": S21})
    assert (figures(guessed), "x was taken" in guessed.warnings[0]) == ((-30, 20, 40), True)
    with pytest.raises(InputError, match="--angles"):
        read({"k": np.arange(17), "f": FREQ, "S21": S21})
    assert figures(read({"f": FREQ, "S21": S21}, angles="-60:10")) == (-30, 20, 40)
    assert figures(read({"data": np.array([ANGLE, beam_db(ANGLE)])})) == (-30, 20, 40)


def test_other_containers():
    variables = {"azimuth_deg": ANGLE, "freq_hz": FREQ, "S21": S21}
    scipy.io.savemat("a.mat", variables, format="4")
    np.savez_compressed("a.npz", **variables, pickled=np.array([{}]))
    with h5py.File("a.h5", "w") as file:
        file.update(variables)
    for name in ("a.mat", "a.npz", "a.h5"):
        assert rangectl.read(name).response == pytest.approx(S21)


def test_a_matlab_table_is_named():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    parts = [
        element(6, struct.pack("<II", 17, 0)),
        *(element(1, t) for t in (b"T", b"MCOS", b"table")),
    ]
    Path("a.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + element(14, b"".join(parts)))
    with pytest.raises(InputError, match=r"MATLAB table.*writetable"):
        rangectl.read("a.mat")


def test_version_7_3_without_h5py_says_what_to_install(monkeypatch):
    samples.save_v73("a.mat", {"az": ANGLE})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"\[hdf5\]"):
        rangectl.read("a.mat")


def test_an_openems_far_field_is_directivity():
    theta, phi = np.meshgrid(samples.THETA, samples.PHI)
    volts_per_m = np.array(samples.fields(theta, phi)) * np.sqrt(376.73 * 5 / (2 * np.pi)) / 2
    with h5py.File("a.h5", "w") as file:
        file["Mesh/theta"], file["Mesh/phi"] = np.radians(samples.THETA), np.radians(samples.PHI)
        file["Mesh/r"] = [2.0]
        for name, field in zip(("theta", "phi"), volts_per_m, strict=True):
            file[f"nf2ff/E_{name}/FD/f0_real"] = field.real
            file[f"nf2ff/E_{name}/FD/f0_imag"] = field.imag
        file["nf2ff"].attrs.update(Frequency=[1e9], Prad=[5.0])
    scan = rangectl.read("a.h5")
    expected = np.array(samples.fields(*scan.theta_phi_deg.T))
    assert (scan.unit, scan.components[..., 0]) == ("dBi", pytest.approx(expected, abs=1e-5))
