"""Each format's angles and levels, and the ways in which its writers differ."""

import re
from pathlib import Path

import numpy as np
import pytest

import rangectl
import samples
from rangectl.core.errors import InputError
from samples import TEXTS


def read(text, name="sample.dat", **options):
    Path(name).write_text(text, encoding="utf-8")
    return rangectl.read(name, rangectl.ReadOptions(**options))


def strongest_toward(scan, cut):
    """(x, y, z) in the antenna's frame: ahead, to its left, and up."""
    rows = scan.select(cut).rows
    return scan.directions.toward[rows[np.abs(scan.response[rows, 0]).argmax()]]


@pytest.mark.parametrize("name", ["MSI", "ADF", "ATOLL", "EDX"])
def test_planning_formats_agree_on_a_downtilted_panel(name):
    scan = read(TEXTS[name])
    assert scan.pattern().level_at([0, 90, -90]) == pytest.approx([12.15, 2.15, 0.15])
    assert strongest_toward(scan, "vertical")[2] == pytest.approx(-np.sin(np.radians(10)))
    assert scan.pattern(None, "vertical").level_at([180]) == pytest.approx([-12.85])
    assert scan.band == ("not stated" if name == "EDX" else "900 MHz")


@pytest.mark.parametrize("lines", [360, 540, 541, 720])
def test_radio_mobile_runs_clockwise_and_from_the_zenith(lines):
    scan = read("\n".join(samples.ANT.split()[:lines]).replace(".", ","), "a.ant")
    assert strongest_toward(scan, "horizontal")[1] == pytest.approx(-np.sin(np.radians(20)))
    if lines > 360:  # line 456 is five degrees below the horizon
        assert strongest_toward(scan, "vertical")[2] == pytest.approx(-np.sin(np.radians(5)))
    assert (len(scan), scan.unit, scan.warnings) == (lines, "dB", ())


def test_radio_mobile_is_written_as_it_is_read(cli):
    Path("a.ant").write_text(samples.ANT)
    cli("export", "a.ant", "--out", "b.msi")
    assert rangectl.cut_metrics(rangectl.read("b.msi").pattern(None, "v")).peak_deg == 5
    cli("export", "b.msi", "--out", "c.ant")
    assert np.loadtxt("c.ant") == pytest.approx(np.loadtxt("a.ant"))


def test_radio_mobile_doubts():
    levels = samples.ANT.split()
    with pytest.raises(InputError, match=r"700 levels.*--angles"):
        read("\n".join(levels[:700]), "a.ant")
    from_horizon = read("\n".join(levels[:360] + levels[450:] + levels[360:450]), "a.ant")
    assert "zenith" in from_horizon.warnings[0]
    gains = read("\n".join(str(float(level) + 14) for level in levels), "a.ant")
    assert (gains.unit, gains.pattern().level_db.max()) == ("dBi", pytest.approx(14))
    assert "taken as gains" in gains.warnings[0]


@pytest.mark.parametrize(
    ("name", "pattern", "replacement"),
    [
        ("MSI", "AL 4", "AL"),
        ("MSI", "AL 4", "AL: 4.0"),
        ("MSI", "270 12", "270;12,0\n360 0"),
        ("MSI", "GAIN 10 dBd", "GAIN_UNIT dBi\nGAIN=12.15"),
        ("MSI", "FREQUENCY 900", "FREQUENCY 900000000"),
        ("MSI", "FREQUENCY 900", "Frequency: 0.9 GHz"),
        ("MSI", "FREQUENCY 900", "FREQUENCY 880-920"),
        ("MSI", "NAME Panel", "742215 panel"),
        ("MSI", r"(?m)^(\d+) ", r"\1 -"),
        ("ADF", "MDGAIN", "LWGAIN"),
        ("ADF", "NUPOIN:,4\n", ""),
        ("ATOLL", "\t", ";"),
        ("ATOLL", r"\A", "Antennas of 2024\n\n"),
        ("ATOLL", r"([^\t\n]+)", r'"\1"'),
        ("EDX", ",", " "),
        ("ffd", "Frequencies", "Freq"),
        ("ffd", "Frequencies 1\n", ""),
        ("ffd", "2.4e9", "2400MHz"),
        ("ffs", "0.5\n2.4e9", "0.5\n\n// Frequency [Hz]\n2.4e9"),
        ("ffs", "// CST Farfield Source File", ""),
        ("ffe", '# "Theta"', '  "Theta\'"'),
        ("grasp", r"(?m)E([+-]0\d) ", r"D\1 "),
        ("grasp", r"(?m) 0\.0$", " 0.1-101"),
        ("grasp", r"\AField data in cuts", "A horn\nby a script"),
        ("grasp", "Field data in cuts", ""),
        ("nec", r"(?<=\d)\.(?=\d)", ","),
        (
            "nec",
            " RUN TIME",
            " - - RADIATION PATTERNS - -\n THETA\n AVERAGE POWER GAIN= 1\n RUN TIME",
        ),
        ("nec", r"(?s)( - - - RADIATION.*)( RUN)", r"\1\1\2"),
        ("grd", r"FREQ.*\n.*", "WAVELENGTHS [mm]:\n 124.9135242"),
        ("cst", r"\A", "# a horn\n"),
        ("uan", "maximum_gain 0", "maximum_gain 4.77"),
        ("TOUCHSTONE_1", " 90 ", " 90\n  "),
        ("TOUCHSTONE_1", " 0 -40", " 0\n -40"),
        ("TOUCHSTONE_1", "MHz S DB R 50", "R 50.0 db mhz"),
        ("TOUCHSTONE_1", r"(5000.*\n)(5500.*\n)", r"\2\1"),
        ("TOUCHSTONE_1", r"\Z", "5000 1 .5 0 .2\n5500 1 .5 0 .2\n"),
        ("TOUCHSTONE_1", "-40", "-inf"),
        ("TOUCHSTONE_1", r"(?m)(?<=\d) (?=[-\d])", ", "),
        ("TOUCHSTONE_2", r"\[Network", "[Reference] 50\n 50\n[Network"),
        ("TOUCHSTONE_2", r"\[End", "[Noise Data]\n5 1 .5 0 .2\n[End"),
    ],
)
def test_other_writers_habits(name, pattern, replacement):
    text, changes = re.subn(pattern, replacement, TEXTS[name])
    usual, odd = read(TEXTS[name]), read(text)
    assert changes
    assert (odd.band, odd.unit, odd.warnings) == (usual.band, usual.unit, usual.warnings)
    assert odd.response == pytest.approx(usual.response)


def _plus(offset):
    return lambda match: f"{match[1]} {offset(float(match[2]))}"


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "words"),
    [
        ("MSI", "HORIZONTAL 4", "HORIZONTAL 360", "4 rows"),
        ("MSI", r"(?m)^(\d+) (\d+)", _plus(lambda loss: 10 - loss), "taken as gains"),
        ("MSI", r"\Z", samples.MSI.replace("10 dBd", "3 dBi"), "--column"),
        ("MSI", " dBd", "", "dBd by custom"),
        ("ADF", r",-(?=\d+,?\n)", ",", "taken as losses"),
        ("ADF", "NUPOIN:,4", "NUPOIN:,3", "NUPOIN is 3"),
        ("ffd", "2.4e9", "2.4", "--freq-unit"),
        (
            "nec",
            r"(?s)( - - - RADIATION.*)( RUN)",
            lambda m: m[1] + m[1].replace(" 4.77", " 1.77") + m[2],
            "set 2",
        ),
    ],
)
def test_habits_that_take_a_guess(name, pattern, replacement, words):
    usual, odd = read(TEXTS[name]), read(re.sub(pattern, replacement, TEXTS[name]))
    assert odd.response == pytest.approx(usual.response)
    assert words in " ".join(odd.warnings)


@pytest.mark.parametrize(
    ("total", "peak_db", "unit"),
    [("V   )[  ]", 20, "dBV"), ("E   )[V/m]", 20, "dBV"), ("Grlz)[  ]", 10, "dBi")],
)
def test_cst_says_whether_a_linear_level_is_a_field(total, peak_db, unit):
    scan = read(f"Theta [deg.] Phi [deg.] Abs({total}\n---\n0 0 10\n10 0 1\n")
    assert (scan.pattern().level_db[0], scan.unit) == (pytest.approx(peak_db), unit)


def test_cst_co_and_cross_are_offered_with_their_phase():
    text = samples.cst().replace("(Theta)", "(Cross)").replace("(Phi  )", "(Copol)")
    copol = read(text, column="copol")
    assert not read(text).has_phase
    assert copol.response[:, 0] == pytest.approx(
        samples.fields(*copol.theta_phi_deg.T)[1], abs=1e-3
    )


def test_uan_in_other_units():
    head = "begin_<parameters>\nmagnitude linear\nmaximum_gain 6\nphase radians\nend_<parameters>\n"
    scan = read(head + "0 0 1 0 1.5708 0\n10 0 0.1 0 0 0\n")
    assert scan.components[0, :, 0] == pytest.approx(10**0.3 * np.array([1j, 0.1**0.5]), abs=1e-4)
    assert len(scan.warnings) == 2


def _grid(kind, limit, centre="0 0", basis=3):
    """A beam towards GRASP's (u, v) = (0.17, 0.35), polarised along its x."""
    x, y = (a.ravel() for a in np.meshgrid(*[np.linspace(-limit, limit, 31)] * 2))
    az, el, theta = np.radians([x, y, np.hypot(x, y)])
    u, v = {
        1: (x, y),
        4: (-np.sin(az) * np.cos(el), np.sin(el)),
        5: (-np.sinc(theta / np.pi) * az, np.sinc(theta / np.pi) * el),
        6: (-np.sin(az), np.cos(az) * np.sin(el)),
        9: (np.sin(az) * np.cos(el), np.sin(el)),
        10: (np.sin(az), np.cos(az) * np.sin(el)),
    }[kind]
    rows = "".join(f"{a:.6f} 0 0 0\n" for a in np.exp(-((u - 0.17) ** 2) - (v - 0.35) ** 2))
    return (
        f"++++\n1\n1 {basis} 2 {kind}\n{centre}\n{-limit} {-limit} {limit} {limit}\n31 31 0\n{rows}"
    )


@pytest.mark.parametrize(("kind", "limit"), [(1, 0.75), *((kind, 45) for kind in (4, 5, 6, 9, 10))])
def test_every_kind_of_grasp_grid_faces_the_source(kind, limit):
    scan = read(_grid(kind, limit))
    _, left, up = scan.directions.toward.T
    expected = np.exp(-((left - 0.17) ** 2) - (up - 0.35) ** 2)
    assert np.abs(scan.response[:, 0]) == pytest.approx(expected, abs=1e-5)
    assert [len(scan.select(cut).rows) for cut in ("horizontal", "vertical")] == [31, 31]
    assert abs(scan.pattern().field).max() == abs(scan.response).max()
    ahead = np.argmin(np.hypot(left, up))
    assert scan.components[:, ahead, 0] == pytest.approx([0, expected[ahead]], abs=1e-5)


def test_a_grasp_grid_with_ragged_rows_a_centre_and_two_frequencies():
    one = "0 0 90 10\n4 2 1\n2 1\n{0} 0 0 0\n1 2\n{0} 0 0 0\n1 0 0 0\n"
    head = "FREQUENCIES [MHz]:\n 100 200\n++++\n1\n2 1 2 7\n0 3\n0 3\n"
    scan = read(head + one.format(2) + one.format(3))
    assert scan.theta_phi_deg.tolist() == [[30, 30], [40, 0], [40, 30]]
    assert (scan.band, abs(scan.response).tolist()) == (
        "100 MHz to 200 MHz",
        [[2, 3], [2, 3], [1, 1]],
    )


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.dat", b"\x89PNG\r\n\x1a\n\0\0", "a picture"),
        ("a.csv.gz", b"\x1f\x8b\x08\0\0", "Unpack"),
        ("a.zip", b"PK\x03\x04\0\0\1", "Unpack"),
        ("a.trx", b"header\n0 1\n1 2\n2 3\n", "MVG"),
        ("a.fig", b"MATLAB 5.0".ljust(124) + b"\0\1IM", "XData"),
        ("a.aedt", b"$begin 'AnsoftProject'\n", ".ffd"),
        ("a.txt", b"CE\nGW 1 9 0 0 -1 0 0 1 .01\nGE 0\nEN\n", "a NEC model"),
        ("a.csv", b"<!DOCTYPE html>\n<html>", "web page"),
        ("a.mat", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.json", b'{"Data_Set": [[0, 1],\n[1, 2]]}', "JSON"),
        ("a.grd", b"++++\n1\n1 3 3 3\n0 0\n", "spherical grid"),
        ("a.out", b"MINI-NUMERICAL ELECTROMAGNETICS CODE\n", "MININEC output has no pattern"),
    ],
)
def test_what_is_not_read_is_named_and_not_called_damaged(name, content, words):
    Path(name).write_bytes(content)
    with pytest.raises(InputError) as refusal:
        rangectl.read(name)
    assert words in str(refusal.value)
    assert "damaged" not in str(refusal.value)


def test_info_says_how_a_file_was_understood(cli):
    Path("a.ant").write_text(samples.ANT)
    shown = cli("info", "a.ant").out
    assert "Radio Mobile" in shown
    assert "version 3" in shown


@pytest.mark.parametrize("column", ["S11", None])
def test_only_a_reflection_is_kept_as_one(column):
    scan = read(samples.TOUCHSTONE_1, column=column)
    assert (scan.reflection is not None) == (column == "S11") == (not scan.gate.on)


def test_a_frequency_in_a_grasp_title_is_of_its_own_set_alone():
    cut = "{}\n0 10 2 0 1 1 2\n{} 0 0 0\n1 0 0 0\n"
    assert read(cut.format("at 2 GHz", 2) + cut.format("at 3 GHz", 3)).band == "2 GHz to 3 GHz"
    assert read(cut.format("at 2 GHz", 2) + cut.format("", 3), column="2").band == "not stated"
    with pytest.raises(InputError, match="line 5: the seven numbers"):
        read(cut.format("", 2) + "1 0 0 0\n" + cut.format("", 3))


def test_a_table_under_a_title_like_msi_is_not_msi():
    scan = read(
        "Vertical 90\n" + "".join(f"{a} {9 - a**2 / 130:.2f}\n" for a in range(-60, 61, 10))
    )
    assert scan.pattern().level_db.max() == pytest.approx(9)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("options", ["kHz S MA", "GHz S RI", "Hz S DB", "MHz Z RI"])
def test_touchstone_agrees_with_scikit_rf(ports, options):
    from skrf.io.touchstone import Touchstone

    rows = np.random.default_rng(ports).random((2, 2 * ports**2)).round(4).astype(str)
    wrapped = ("\n".join(" ".join(row[n : n + 8]) for n in range(0, len(row), 8)) for row in rows)
    text = f"# {options} R 50\n" + "".join(f"{n} {row}\n" for n, row in enumerate(wrapped, 1))
    scan = read(text, f"a.s{ports}p", column=f"S{ports}1")
    freq_hz, matrices = Touchstone(f"a.s{ports}p").get_sparameter_arrays()
    assert (list(scan.freq_hz), scan.response[0]) == (
        list(freq_hz),
        pytest.approx(matrices[:, -1, 0]),
    )


def test_a_grasp_grid_too_fine_to_cut_says_so():
    assert (read(_grid(4, 3)).warnings, len(read(_grid(4, 0.1)).warnings)) == ((), 1)
