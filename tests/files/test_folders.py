"""Folders with one trace for each angle."""

from pathlib import Path

import pytest

import rangectl
from rangectl.core.errors import InputError


def read(names, /, **options):
    """Each file's level is minus its place in `names`, so that it can be traced to its angle."""
    Path("scan").mkdir(exist_ok=True)
    for n, name in enumerate(names.split()):
        Path(f"scan/{name}.s2p").write_text(f"# GHz S DB R 50\n2 0 0 {-n} 0 0 0 0 0\n")
    return rangectl.read("scan", rangectl.ReadOptions(**options))


def angles(scan):
    """In the order in which the files were named; only those that vary."""
    order = (-abs(scan.response[:, 0])).argsort()
    own = scan.directions.own_deg().items()
    return {axis: list(values[order]) for axis, values in own if len(set(values)) > 1}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("dut2_az-12.5 dut2_az0 dut2_az+7", {"azimuth": [-12.5, 0, 7]}),
        ("run3_m10deg run3_0deg run3_12p5deg", {"azimuth": [-10, 0, 12.5]}),
        ("horn_neg_15deg horn_0deg horn_pos_15deg", {"azimuth": [-15, 0, 15]}),
        ("horn-minus-15deg horn-0deg horn-15deg", {"azimuth": [-15, 0, 15]}),
        ("az--10 az-0 az-10", {"azimuth": [-10, 0, 10]}),
        ("a-az-0 a-az-10 a-az-350", {"azimuth": [0, 10, 350]}),
        ("az_-200 az_-10", {"azimuth": [-200, -10]}),
        ("az0 az1 az2", {"azimuth": [0, 1, 2]}),
        ("m1_angle_-5 m2_angle_0 m3_angle_5", {"azimuth": [-5, 0, 5]}),
        ("d_ELV_-20.00_AZI_0.00_1 d_ELV_5.00_AZI_0.00_2", {"elevation": [-20, 5]}),
        ("roll0deg_yaw-20deg roll0deg_yaw20deg", {"azimuth": [-20, 20]}),
        ("hornAz10El0 hornAz20El5", {"azimuth": [10, 20], "elevation": [0, 5]}),
        ("phi90_-30deg phi90_30deg", {"theta": [-30, 30]}),
    ],
)
def test_names_that_leave_no_doubt(names, expected):
    scan = read(names)
    assert (angles(scan), scan.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("names", "expected", "words"),
    [
        ("h2_5GHz_000 h2_5GHz_090 h2_5GHz_180", {"azimuth": [0, 90, 180]}, "taken as degrees"),
        ("001_0 002_15 003_30", {"azimuth": [0, 15, 30]}, "The 30 in"),
        ("az10_el5 az20_el5 thru", {"azimuth": [10, 20]}, "Left out"),
        ("az0_el0 az90_el135", {"azimuth": [0, 90], "elevation": [0, 135]}, "from the pole"),
        ("az1 az2 az3", {"azimuth": [1, 2, 3]}, "counts from 1"),
        ("az-10 az-20", {"azimuth": [-10, -20]}, "minus sign"),
        ("h_0deg h_10deg h_left_25deg", {"azimuth": [0, 10, 25]}, "differ in more"),
        ("h_10deg h_12_5deg h_20deg", {"azimuth": [10, 5, 20]}, "differ in more"),
        ("yaw5_roll0 yaw10_roll90", {"theta": [5, 10], "phi": [0, 90]}, "roll as φ"),
    ],
)
def test_each_guess_is_a_warning(names, expected, words):
    scan = read(names)
    assert angles(scan) == expected
    assert words in " ".join(scan.warnings)


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("meas_001 meas_002 meas_003", "--angles"),
        ("trace-7 trace-8 trace-11", "--angles"),
        ("angle1 angle2 angle3", "--angles"),
        ("el0_1 el0_2 el0_3", "--angles"),
        ("t_120510 t_120520 t_120530", "--angles"),
        ("a_10cm a_20cm a_30cm", "which number"),
        ("a10_20 a20_30", "which number"),
        ("h_az0 v_az0", "same angle"),
    ],
)
def test_unclear_names_are_refused(names, words):
    with pytest.raises(InputError, match=words):
        read(names)


@pytest.mark.parametrize(
    ("names", "options", "expected"),
    [
        ("m9 m10 m11", {"angles": "-10:5"}, [-10, -5, 0]),
        ("m1 m2 m3 m5 thru", {"angles": "0:-2"}, [0, -2, -4, -8]),
        ("a10_20 a20_30", {"names": "_{azimuth}"}, [20, 30]),
        ("h_az-5 h_az5 v_az-5 v_az5", {"names": "h_az{az}"}, [-5, 5]),
        ("x-10 x-20", {"names": "x-{azimuth}"}, [10, 20]),
        ("h_10deg h_12_5deg h_neg7deg", {"names": "h_{azimuth}deg"}, [10, 12.5, -7]),
        ("r1_s15 r2_s125", {"names": "r*{azimuth}.s2p"}, [15, 125]),
        ("h1 h2 v1 v2", {"names": "h*", "angles": "0:90"}, [0, 90]),
    ],
)
def test_options_settle_any_names(names, options, expected):
    assert angles(read(names, **options)) == {"azimuth": expected}


def test_a_folder_of_other_traces(cli):
    Path("scan").mkdir()
    for angle, level in ((-10, -26), (0, -20), (10, -23)):
        rows = f"VAR_LIST_BEGIN\n2e9\nVAR_LIST_END\nBEGIN\n{level}\nEND\n"
        Path(f"scan/az{angle}.cti").write_text(f"CITIFILE\nVAR F MAG 1\nDATA S[2,1] DB\n{rows}")
    assert rangectl.read("scan").pattern().level_db == pytest.approx([-26, -20, -23])
    assert "3 .cti files" in cli("info", "scan").out
