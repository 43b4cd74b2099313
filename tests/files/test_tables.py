"""Tables as people save them. Each must give what a clean one gives, or say why it cannot."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rangectl
from rangectl import ReadOptions
from rangectl.core.errors import InputError

ANGLES = np.arange(-180, 180, 7.5)


def level_db(angle_deg, ghz=2.4):
    return 20 * np.log10(0.55 + 0.45 * np.cos(np.radians(angle_deg - 15))) * ghz / 2.4 - 3.25


def phase_deg(angle_deg):
    return 170 * np.sin(np.radians(angle_deg))


def field(angle_deg):
    return 10 ** (level_db(angle_deg) / 20) * np.exp(1j * np.radians(phase_deg(angle_deg)))


def table(header, *columns):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return (f"{header}\n" if header else "") + "".join(
        ",".join(f"{v:.10g}" for v in row) + "\n" for row in rows
    )


def read(text, encoding="utf-8", **options):
    Path("table.dat").write_bytes(text.encode(encoding))
    return rangectl.read("table.dat", ReadOptions(**options))


def assert_clean(scan, freq_hz=None, phase=False, ghz=2.4):
    pattern = scan.pattern(freq_hz)
    assert pattern.level_at(ANGLES) == pytest.approx(level_db(ANGLES, ghz), abs=0.02)
    assert scan.has_phase == phase
    if phase:
        assert pattern.field == pytest.approx(field(pattern.angle_deg), abs=1e-5)


A, LEVELS, PHASES = ANGLES, level_db(ANGLES), phase_deg(ANGLES)
CLEAN = table("Angle (°),Gain (dB),Phase (deg)", A, LEVELS, PHASES)
DRESSINGS = {
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs and commas": lambda t: t.replace(",", "\t").replace(".", ","),
    "spaces": lambda t: t.replace(",", "   "),
    "spaces and commas": lambda t: t.replace(",", " ").replace(".", ","),
    "comma and space": lambda t: t.replace(",", ", "),
    "quoted commas": lambda t: (
        '"' + t.replace(",", '"|"').replace(".", ",").replace("|", ",").replace("\n", '"\n"')[:-1]
    ),
    "unicode minus": lambda t: t.replace("-", "−"),
    "titles": lambda t: "Horn 3, measured 2024-05-01\nOperator notes: 12, 14\n\n# a, b\n" + t,
    "sep line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "commented header": lambda t: "# " + t,
    "unit row": lambda t: "Angle,Gain,Phase\ndeg,dB,deg\n" + t.split("\n", 1)[1],
    "empty rows": lambda t: t.replace("\n", "\n,,\n\n"),
    "trailing separators": lambda t: t.replace("\n", ",,\n"),
    "leading separator": lambda t: "," + t.replace("\n", "\n,")[:-1],
    "old line ends": lambda t: t.replace("\n", "\r"),
    "negatives in brackets": lambda t: re.sub(r"-([\d.]+)(?=[,\n])(?<!e-\d\d)", r"(\1)", t),
    "capitals": str.upper,
    "footer": lambda t: t + "\nEnd of data\n",
    "header again": lambda t: t + t,
}


@pytest.mark.parametrize("name", DRESSINGS)
def test_dressings(name):
    assert_clean(read(DRESSINGS[name](CLEAN)), phase=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1251"])
def test_encodings(encoding):
    assert_clean(read(CLEAN.replace("\n", "\r\n"), encoding), phase=True)


JITTER = np.random.default_rng(0).uniform(-0.04, 0.04, len(A))
LAYOUTS = {
    "no header": (table("", A, LEVELS), False),
    "level first": (table("", LEVELS, A), False),
    "no header, phase": (table("", A, LEVELS, PHASES), True),
    "no header, parts": (table("", A, field(A).real, field(A).imag), True),
    "index": (table(",az,dB", np.arange(len(A)), A, LEVELS), False),
    "index, no header": (table("", np.arange(len(A)), A, LEVELS), False),
    "any order": (
        table("phase_deg,Temperature,MAG_DB,Azimuth", PHASES, 21 + JITTER, LEVELS, A),
        True,
    ),
    "radians": (
        table("angle [rad],level [dB],phase [rad]", np.radians(A), LEVELS, np.radians(PHASES)),
        True,
    ),
    "parts": (table("az,Re(S21),Im(S21),S11 dB", A, field(A).real, field(A).imag, 0.1 * A), True),
    "as an analyzer names": (table("Pos,S21(DB),S21(DEG)", A, LEVELS, PHASES), True),
    "volts": (table("angle,amplitude (V)", A, abs(field(A))), False),
    "magnitude": (table("angle,magnitude", A, abs(field(A))), False),
    "watts": (table("angle,power (mW)", A, abs(field(A)) ** 2), False),
    "attenuation": (table("angle,attenuation (dB)", A, -LEVELS), False),
    "dBd": (table("angle,gain_dBd", A, LEVELS - 2.15), False),
    "0 to 360, descending": (table("Winkel,Pegel", A[::-1] % 360, LEVELS[::-1]), False),
    "jitter": (table("az,el,level", A + JITTER, JITTER[::-1], level_db(A + JITTER)), False),
    "repeats": (
        table("az,level", np.repeat(A, 2), np.repeat(LEVELS, 2) + np.tile([1, -1], len(A))),
        False,
    ),
    "theta": (table("Theta [deg],Phi [deg],dB(GainTotal) []", A, 0, LEVELS), False),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    text, phase = LAYOUTS[name]
    scan = read(text)
    assert len(scan) == len(A)
    assert_clean(scan, phase=phase)


GHZ = np.array([2.4, 3.0, 3.6])
GRID = level_db(A[:, None], GHZ)
LONG = [np.repeat(A, 3), np.tile(GHZ, len(A)), GRID.ravel()]
SWEPT = {
    "long": table("az,Freq (GHz),dB", *LONG),
    "long, no header": table("", LONG[1] * 1e9, LONG[0], LONG[2]),
    "long, jittered": table(
        "az,f_MHz,dB", LONG[0] + np.resize(JITTER[:47], 3 * len(A)) / 4, LONG[1] * 1e3, LONG[2]
    ),
    "wide": table("Angle,2.4 GHz,3 GHz,3600MHz", A, *GRID.T),
    "wide, named": table("Angle,Gain 2.4GHz (dB),Gain 3GHz (dB),Gain 3.6GHz (dB)", A, *GRID.T),
    "wide, hertz": table(",2.4e9,3e9,3.6e9", A, *GRID.T),
    "wide, all numbers": table("0,2.4e9,3e9,3.6e9", A, *GRID.T),
    "wide, corner": table("Angle\\Freq (MHz),2400,3000,3600", A, *GRID.T),
    "on its side": table("Frequency (GHz)," + ",".join(map(str, A)), GHZ, *GRID),
}


@pytest.mark.parametrize("name", SWEPT)
def test_several_frequencies(name):
    scan = read(SWEPT[name])
    assert (list(scan.freq_hz), len(scan)) == ([2.4e9, 3e9, 3.6e9], len(A))
    assert_clean(scan, 3.6e9, ghz=3.6)


def test_cuts_side_by_side_and_in_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("data")
    for row in [
        ["Horn at 2.4 GHz"],
        [],
        ["Azimuth", "el=0", "el=10"],
        *zip(A, LEVELS, LEVELS - 1, strict=True),
    ]:
        sheet.append(list(row))
    book.save("book.bin")
    scan = rangectl.read("book.bin")
    assert (scan.cuts(), list(scan.freq_hz)) == (["elevation=0", "elevation=10"], [2.4e9])
    assert_clean(scan)


def test_a_partial_cut_across_the_seam_stays_whole():
    front = A[abs(A) <= 90]
    assert list(read(table("az,dB", front % 360, level_db(front))).pattern().angle_deg) == list(
        front
    )


def test_an_empty_cell_loses_only_its_own_reading():
    lines = SWEPT["wide"].split("\n")
    lines[9] = lines[9].rpartition(",")[0] + ","
    scan = read("\n".join(lines))
    assert [len(scan.pattern(f).angle_deg) for f in (2.4e9, 3.6e9)] == [len(A), len(A) - 1]
    assert "empty cell" in scan.warnings[0]


@pytest.mark.parametrize(
    ("text", "option", "settled"),
    [
        (table("", A, abs(field(A))), "--level-unit", {"level_unit": "field"}),
        (table("az,freq,dB", A, 28, LEVELS), "--freq-unit", {"freq_unit": "GHz"}),
        (table("", A, LEVELS - 9, LEVELS), "--columns", {"columns": "angle,-,level"}),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(text, option, settled):
    with pytest.raises(InputError, match=option):
        read(text)
    assert_clean(read(text, **settled))


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (table("angle,dB", np.radians(A), LEVELS), "--angle-unit deg"),
        (table("az,freq,dB", A, 2.4, LEVELS), "--freq-unit MHz"),
        (table("az,freq,dB", A, 2400, LEVELS), "--freq-unit GHz"),
        (table("az,gain", A, 10 ** (LEVELS / 10) - 0.003 * (LEVELS < -23)), "--level-unit dB"),
    ],
)
def test_a_likely_unit_is_guessed_and_the_warning_names_the_other(text, option):
    scan = read(text)
    assert scan.pattern(2.4e9).level_at(A[10:]) == pytest.approx(LEVELS[10:], abs=0.02)
    assert [option in warning for warning in scan.warnings] == [True]


def test_angles_that_could_be_radians_are_refused():
    with pytest.raises(InputError, match="--angle-unit"):
        read(table("angle,dB", A / 70, LEVELS))


def test_thousands_are_not_guessed():
    text = "az;MHz;dB\n0;2,400;-3\n10;2,400;-5\n20;2,400;-9\n"
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert (
        read(text, decimal="point").freq_hz[0]
        == read(text.replace("-3", "-3.5")).freq_hz[0]
        == 2.4e9
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN[: CLEAN.rindex(",")], "line 49"),
        (SWEPT["long"].rsplit("\n", 2)[0], "line 144"),
        (CLEAN.replace("\n-150,", "\n-150,x"), "line 6"),
        (CLEAN + "9" * 2_000_000, "line 50"),
        ("az,dB\n0,-3,5\n10,-4,25\n20,-7,5\n", "decimal"),
        ("just words\n", "no table"),
        ("", "empty"),
    ],
    ids=range(7),
)
def test_damage_is_refused_with_its_line(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@settings(max_examples=300)
@given(st.sampled_from([CLEAN, *SWEPT.values()]), st.data())
def test_no_edit_gives_anything_but_a_scan_or_a_clear_refusal(text, data):
    start = data.draw(st.integers(0, 90))
    edit = data.draw(st.text(',;\t "\n#-.e09xinf', max_size=6))
    text = (
        text[:start]
        + edit
        + text[start + data.draw(st.integers(0, 8)) : data.draw(st.integers(0, 900))]
    )
    try:
        assert np.isfinite(read(text).pattern().level_db).all()
    except InputError as error:
        assert error.cure


TWICE = np.tile(A, 2)
UNLIKE = np.append(LEVELS - 9, LEVELS)


@pytest.mark.parametrize("name", ["L [mm]", "pol", "Polarization (deg)", "Distance (m)"])
def test_patterns_told_apart_by_a_number_are_not_averaged(name):
    text = table(f"{name},Azimuth,Level (dB)", np.repeat([0, 90], len(A)), TWICE, UNLIKE)
    assert_clean(scan := read(text))
    assert f"Reading {name} = 90" in scan.warnings[0]
    assert read(text, column="1").pattern().level_at(A) == pytest.approx(LEVELS - 9)


def test_numbered_runs_are_averaged_and_unlike_repeats_are_warned_of():
    runs, close = np.repeat([1, 2], len(A)), np.append(LEVELS - 0.5, LEVELS + 0.5)
    assert_clean(scan := read(table("Run,Angle,dB", runs, TWICE, close)))
    assert not scan.warnings
    assert "9.0 dB apart" in read(table("Angle,dB", TWICE, UNLIKE)).warnings[0]


@pytest.mark.parametrize("header", ["Angle,Gain,Angle,Gain", "Azimuth,H gain,Elevation,V gain"])
def test_tables_side_by_side_keep_their_own_angles(header):
    text = table(header, A, LEVELS, A[::-1] / 2, level_db(A[::-1] / 2) - 1)
    assert_clean(scan := read(text))
    assert "in column 4" in scan.warnings[0]
    assert read(text, column="2").pattern().level_db == pytest.approx(level_db(A / 2) - 1)


def test_an_angle_given_in_two_units_is_one_angle():
    assert_clean(read(table("Angle (deg),Angle (rad),dB", A, np.radians(A).round(2), LEVELS)))


@pytest.mark.parametrize("names", [("Angle,", "Gain (dB),"), ("", "")])
def test_a_table_that_runs_across(names):
    rows = (name + ",".join(map(str, row)) for name, row in zip(names, (A, LEVELS), strict=True))
    assert_clean(read("\n".join(rows)))


@pytest.mark.parametrize(
    ("name", "levels", "unit"),
    [
        ("GainTotal []", 10 ** (LEVELS / 10), "dBi"),
        ("dB(DirTotal)", LEVELS, "dBi"),
        ("dB10normalize(GainTotal) []", LEVELS, "dB"),
    ],
)
def test_the_units_of_a_solver_report(name, levels, unit):
    assert_clean(scan := read(table(f"Theta [deg],{name}", A, levels)))
    assert scan.unit == unit


def test_the_second_plane_can_be_chosen():
    assert_clean(read(table("Angle,E-plane,H-plane", A, LEVELS - 2, LEVELS), column="h plane"))


BANDS_GHZ = (2.3, 2.4, 2.5)


@pytest.mark.parametrize(
    ("title", "header"),
    [("Frequency: {} GHz", "Angle,dB"), ("# f = {} GHz", ""), ("Frequency,{},GHz", "Angle,dB")],
)
def test_a_block_for_each_frequency(title, header):
    scan = read(
        "".join(f"{title.format(f)}\n{table(header, A, level_db(A, f))}" for f in BANDS_GHZ)
    )
    for ghz in BANDS_GHZ:
        assert_clean(scan, ghz * 1e9, ghz=ghz)
    assert not scan.warnings


def test_blocks_under_other_titles_are_offered_and_a_remark_parts_nothing():
    blocks = [f"{name}\n{table('Angle,dB', A, LEVELS - db)}" for name, db in (("H", 7), ("E", 0))]
    assert_clean(scan := read("".join(blocks)))
    assert "1 (H), 2 (E)" in scan.warnings[0]
    first, rest = table("Angle,dB", A[:9], LEVELS[:9]), table("", A[9:], LEVELS[9:])
    assert_clean(read(f"Horn\n{first}# cable moved\n{rest}"))


def test_frequencies_in_merged_cells_over_the_header():
    columns = [c for ghz in BANDS_GHZ for c in (level_db(A, ghz), PHASES)]
    scan = read(table(",2.3 GHz,,2.4 GHz,,2.5 GHz,\nAngle" + ",dB,deg" * 3, A, *columns))
    assert_clean(scan, 2.4e9, phase=True)
    assert len(scan.freq_hz) == 3


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("Set angle,Actual angle", A, A + 0.1 * np.sin(A)), ("Position (steps),Angle", 20 * A, A)],
)
def test_one_angle_in_two_columns(header, first, second):
    assert_clean(read(table(f"{header},dB", first, second, LEVELS)))
