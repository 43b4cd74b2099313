"""Tables amid other text and numbers, tables that spread across the page, and their options."""

import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from test_tables import GHZ, GRID, LEVELS, PHASES, A, assert_clean, field, level_db, read, table

import random_tables
import rangectl
import samples
from rangectl import ReadOptions
from rangectl.core.errors import InputError
from rangectl.core.reading import AmbiguousFile, as_flags, from_flags
from rangectl.files.tables.headings import frequency_in

PLAIN, BARE = table("Angle,Level (dB)", A, LEVELS), table("", A, LEVELS)
COUNT = np.arange(1, len(A) + 1)


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    book.save("book.xlsx")
    return rangectl.read("book.xlsx")


def test_random_layouts_are_right_or_refused():
    found = [random_tables.outcome(seed, Path("table.txt")) for seed in range(200)]
    assert not {"wrong", "warned"} & set(found)
    assert found.count("right") >= 170


AMID = {
    "a counter named as an angle": table(
        "Angle index,Set (deg),Read (deg),dB", COUNT, A, A, LEVELS
    ),
    "settings above": "Site,lab\nScan axis,-180,172.5\nIF bandwidth,100 kHz\n\n" + PLAIN,
    "keys and values, and no header": "Type,TRACE\nVersion,1.0\nValues,48\n" + BARE,
    "a count of the rows": "48,2\n" + BARE,
    "a summary below": PLAIN + "\n,Level\nMax :,-3.25\nWidth :,71.5\n",
    "leftover cells": PLAIN + ",\n,\n0,\n0,\n",
    "sums beside it": PLAIN.replace("\n-165,", ",,Max,-3.25\n-165,"),
    "a title with a word for each column": "E plane\n" + BARE.replace(",", " "),
    "a log with chatter": "".join(
        f"moving\n12:00:01.5 -> angle: {a:g}, RSSI = {db:.3f} dBm\n"
        for a, db in zip(A, LEVELS, strict=True)
    ),
    "a counter with no name": "Angle,Level\n" + table("", COUNT, A, LEVELS),
    "a counter headed #": "#   Angle   Gain (dB)   Tx power (dBm)\n"
    + table("", COUNT, A, LEVELS, 10).replace(",", "   "),
    "a data frame": table(",0,1", COUNT - 1, A, LEVELS),
    "names in no known language": table("Kulma,Taso", A, LEVELS),
    "the angle of a receiver": table("Rx angle,Rx power", A, LEVELS),
    "a source's angle beside it": table("tx_angle,rx_angle,power_dbm", 0, A, LEVELS),
    "a height beside it": table("alt,bearing,rssi", 512 + np.sin(A), A, LEVELS),
    "a clock, and no header": table("", 1.7e9 + COUNT, A, LEVELS),
    "the level in two units": table("Angle,Power (dBm),Linear", A, LEVELS, 10 ** (LEVELS / 10)),
    "folded to save paper": table("Angle,dB,Angle,dB", A[:24], LEVELS[:24], A[24:], LEVELS[24:]),
    "gains called theta and phi": table("Angle,Theta,Phi,Total", A, LEVELS - 1, LEVELS - 7, LEVELS),
}


@pytest.mark.parametrize("name", AMID)
def test_what_lies_around_a_table_is_not_read(name):
    scan = read(AMID[name])
    assert (len(scan), scan.band) == (len(A), "not stated")
    assert_clean(scan)


@pytest.mark.parametrize("cell", ["n/a", "", "timeout"])
def test_a_first_reading_that_is_missing(cell):
    rows = [[a, db, "ok"] for a, db in zip(A, [cell, *LEVELS[1:]], strict=True)]
    scan = read("Angle,Level (dBm),Note\n" + lines(rows))
    assert scan.pattern().level_db == pytest.approx(LEVELS[1:])
    assert "left out" in scan.warnings[0]


def test_a_spoilt_cell_matters_only_in_a_column_that_is_read():
    text = table("Angle,dB,Temperature", A, LEVELS, 21.5).replace("21.5", "2l.5", 1)
    assert_clean(read(text))
    with pytest.raises(InputError, match="line 6: '-15O' is not a number"):
        read(text.replace("\n-150,", "\n-15O,"))


PAIRS = np.stack([GRID, np.tile(PHASES, (3, 1)).T], axis=2)


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)], ids=["side by side", "levels first"])
def test_pairs_under_each_frequency(order):
    rows = np.column_stack([A, 0 * A, PAIRS.transpose(order).reshape(len(A), -1)])
    scan = read('"48""0""3"\nAzimuth  Elevation  2.4e9  3e9  3.6e9\n' + lines(rows, "  "))
    assert list(scan.freq_hz) == list(GHZ * 1e9)
    assert_clean(scan, 2.4e9, phase=True)


THETA, PHI = np.arange(0, 181, 15), np.arange(0, 360, 30)
# A beam at θ = 60°, φ = 30°.
SPHERE = 12 * (
    np.outer(np.cos(np.radians(PHI - 30)), np.sin(np.radians(THETA))) * np.sin(np.pi / 3)
    + np.cos(np.radians(THETA)) / 2
)
LONG = np.tile(THETA, len(PHI)), np.repeat(PHI, len(THETA)), SPHERE.ravel()


def assert_sphere(scan, freq_hz=None):
    assert len(scan) == SPHERE.size
    assert scan.pattern(freq_hz, "theta=60").level_db == pytest.approx(SPHERE[:, 4], abs=1e-6)


@pytest.mark.parametrize(
    ("header", "guessed"),
    [
        ("ZENITH(DEG),AZIMUTH(DEG),TOTAL(dBi)", False),
        ("Elevation,Azimuth,Gain", True),
        ("Step axis,Scan axis,Magnitude", True),
        ("", True),
    ],
)
def test_an_angle_from_pole_to_pole_is_theta(header, guessed):
    assert_sphere(scan := read(table(header, *LONG)))
    assert bool(scan.warnings) == guessed


def test_a_matrix_for_each_frequency_in_a_workbook():
    rows = [["Polarization"], ["Total", "Frequency (MHz)"]]
    for mhz, loss_db in ((2400, 0), (2450, 1)):
        rows += [[None, mhz, "Theta Angle (deg)", *THETA]]
        rows += [[None, None, "Phi Angle (deg)", *["Power (dBm)"] * len(THETA)]]
        rows += [[None, None, phi, *row] for phi, row in zip(PHI, SPHERE - loss_db, strict=True)]
    assert_sphere(scan := workbook(rows), 2.4e9)
    assert (list(scan.freq_hz), scan.unit, scan.warnings) == ([2.4e9, 2.45e9], "dBm", ())


def test_a_last_column_that_stops_early_is_no_damage():
    short = np.where(A < 150, GRID[:, 2], np.nan)
    scan = read(table("Angle,2.4e9,3e9,3.6e9", A, *GRID.T[:2], short).replace("nan", ""))
    assert [len(scan.pattern(f).angle_deg) for f in (2.4e9, 3.6e9)] == [len(A), len(A) - 4]


def test_a_top_row_in_a_comment():
    rows = (["az", a, *(db - np.arange(0, 91, 10) ** 0.5)] for a, db in zip(A, LEVELS, strict=True))
    scan = read("#FREQUENCY 80 MHz\n" + lines([["#", *range(0, 91, 10)], *rows], "  "))
    assert_clean(scan, 80e6)
    assert scan.cuts()[-1] == "elevation=90"


def test_numbers_in_countless_pieces_are_refused():
    with pytest.raises(InputError, match="separate pieces"):
        read("".join(f"# {n}\n{n},1\n" for n in range(10_100)))


def test_a_matrix_in_a_numbered_frame():
    rows = [["Phi\\Theta", *THETA], *np.column_stack([PHI, SPHERE])]
    assert_sphere(workbook([[None, *range(14)], *([n, *row] for n, row in enumerate(rows))]))


def test_two_field_components_give_the_total():
    theta, phi, _ = LONG
    strong = 1e3 * 10 ** (SPHERE.ravel() / 20) / np.hypot(1, 0.1)
    names = "Theta[deg],Phi[deg],re(rEPhi)[mV],im(rEPhi)[mV],re(rETheta)[mV],im(rETheta)[mV]"
    text = table(names, theta, phi, 0, strong / 10, strong, 0)
    assert_sphere(scan := read(text))
    assert (scan.unit, scan.warnings) == ("dBV", ())
    assert scan.components[1] == pytest.approx(0.1j * scan.components[0])
    assert read(text, column="phi").response == pytest.approx(scan.components[1])


@pytest.mark.parametrize(
    "form", ["{0.real:.8f}{0.imag:+.8f}i", "({0:.8f})", "{0.real} + {0.imag}j"]
)
def test_complex_literals(form):
    rows = zip(A, map(form.format, field(A)), strict=True)
    assert_clean(read("Angle,S21\n" + lines(rows)), phase=True)


@pytest.mark.parametrize(
    ("name", "freq_hz"),
    [
        ("patch_2p4GHz", 2.4e9),
        ("patch_2_4GHz", None),
        ("horn 2-4GHz", None),
        ("S21_5GHz", 5e9),
        ("run_3_2400MHz", 2.4e9),
        ("ant_2_2.92GHz", 2.92e9),
    ],
)
def test_frequencies_in_names(name, freq_hz):
    assert frequency_in(name) == freq_hz


@pytest.mark.parametrize("mark", "p_")
def test_frequencies_in_headings(mark):
    scan = read(table(f"Angle,Gain_2{mark}4GHz,Gain_3GHz,Gain_3{mark}6GHz", A, *GRID.T))
    assert (list(scan.freq_hz), bool(scan.warnings)) == (list(GHZ * 1e9), mark == "_")


def test_frequencies_with_units_of_their_own():
    rows = [(a, f, level_db(a)) for f in ("900 MHz", "2.4 GHz") for a in A]
    for delimiter in ", ":
        assert list(read(lines(rows, delimiter)).freq_hz) == [9e8, 2.4e9]


def test_a_frequency_as_set_and_as_read():
    read_hz = 2.4e9 + 2 * (A > 0)
    scan = read(table("Angle,Centre frequency,Peak frequency,dBm", A, 2.4e9, read_hz, LEVELS))
    assert (list(scan.freq_hz), scan.warnings) == ([2.4e9], ())


def test_a_tilt_that_trembles_is_one_cut():
    tilt = np.random.default_rng(0).normal(10, 0.5, len(A))
    assert_clean(scan := read(table("pitch,yaw,rssi", tilt, A, LEVELS)))
    assert (len(scan.cuts()), "trembles" in scan.warnings[0]) == (1, True)


def test_a_sweep_may_begin_with_a_lone_reading():
    assert len(read(table("", A[[0, *range(9, 48)]], LEVELS[[0, *range(9, 48)]]))) == 40


def test_titled_blocks_that_partly_overlap_are_not_merged():
    assert_clean(scan := read(f"Horizontal\n{BARE}Vertical\n" + table("", A / 7, LEVELS - 1)))
    assert (len(scan), "2 (Vertical)" in scan.warnings[0]) == (len(A), True)


@pytest.mark.parametrize("name", ["angle_{:g}", "S21_{:g}deg"])
def test_angles_in_the_names_of_the_columns(name):
    scan = read(table(",".join(["freq_hz", *map(name.format, A)]), GHZ * 1e9, *GRID))
    assert_clean(scan, 3.6e9, ghz=3.6)


ONE, OTHER = field(A), 0.1j * field(A)
POLARISED = {
    "columns": table("az,v_re,v_im,h_re,h_im", A, ONE.real, ONE.imag, OTHER.real, OTHER.imag),
    "rows": "az,polarisation,re,im\n"
    + "".join(
        lines(zip(A, [name] * len(A), values.real, values.imag, strict=True))
        for name, values in (("horizontal", OTHER), ("vertical", ONE))
    ),
}


@pytest.mark.parametrize("name", POLARISED)
def test_both_polarisations_of_the_source(name):
    scan = read(POLARISED[name], column="both")
    assert (scan.response[:, 0], scan.crossed[:, 0]) == (pytest.approx(ONE), pytest.approx(OTHER))
    assert read(POLARISED[name]).crossed is None


def test_field_components_at_a_pedestals_angles():
    names = "az,el,etheta_re,etheta_im,ephi_re,ephi_im"
    scan = read(table(names, A, 10, ONE.real, ONE.imag, OTHER.real, OTHER.imag))
    assert scan.components[..., 0] == pytest.approx(np.array([ONE, OTHER]))


def test_a_gain_comes_before_the_fields_beside_it():
    names = "theta,phi,Etheta re,Etheta im,Ephi re,Ephi im,gain_dBi"
    assert_sphere(read(table(names, *LONG[:2], *[1e-13 * LONG[2]] * 4, LONG[2])))


def test_a_matrix_of_frequency_and_phi_for_each_theta_and_polarisation():
    rows = []
    for name, loss_db in (("Theta", 2), ("Total", 0)):
        rows += [["Polarization"], [name, "Theta Angle  (?"]]
        for theta, ring in zip(THETA, SPHERE.T - loss_db, strict=True):
            rows += [["", theta, "Phi Angle  (?", *PHI]]
            rows += [["", "", "Frequency  (MHz)", *["Gain  (dBi)"] * len(PHI)]]
            rows += [["", "", 2400 + 10 * n, *ring - n] for n in range(3)]
    assert_sphere(scan := read(lines(rows)), 2.4e9)
    assert not scan.warnings


TURN = np.arange(0, 361, 5)
BEAM = np.round(20 * np.log10(0.55 + 0.45 * np.cos(np.radians(TURN))), 4)
SHUFFLED = np.random.default_rng(0).permutation(len(TURN))
GUESSED = {
    "attenuation": table("", TURN, -BEAM),
    "picked off a plot": table("", BEAM[SHUFFLED], TURN[SHUFFLED] + 0.2 * np.sin(SHUFFLED)),
    "levels alone": "".join(f'"{db - 1e-4:.4f}";\n' for db in BEAM).replace(".", ","),
}


@pytest.mark.parametrize("name", GUESSED)
def test_a_likely_reading_is_taken_as_a_guess(name):
    scan = read(GUESSED[name])
    assert scan.pattern().level_at(TURN[1:-1]) == pytest.approx(BEAM[1:-1], abs=0.1)
    assert [warning[:8] for warning in scan.warnings] == ["Guessed:"]


def test_a_frequency_that_was_read_back_is_one_frequency():
    read_hz = 2.4e9 + 1e3 * np.round(np.sin(A))
    assert_clean(scan := read(table("Angle,Peak frequency (Hz),Peak (dBm)", A, read_hz, LEVELS)))
    assert list(scan.freq_hz) == [2.4e9]


@pytest.mark.parametrize(
    ("held", "along"), [("Elevation", "Azimuth"), ("Azimuth", "Elevation")], ids=["az", "el"]
)
def test_an_eznec_table(held, along):
    text = "   EZNEC ver. 6\nFrequency = 144,3 MHz\n\nReference = 0 dBi\n"
    for angle, loss_db in ((-10, 4), (0, 0)):
        rows = np.column_stack([A % 360, LEVELS - 20, LEVELS - 1, LEVELS - loss_db, 0 * A, PHASES])
        text += f"\n{along} Pattern   {held} angle = {angle} deg.\n"
        text += " Deg   V dB   H dB   Tot dB   V Pha   H Pha\n" + lines(rows, "  ").replace(
            ".", ","
        )
    scan = read(text)
    pattern = scan.pattern(None, f"{held.lower()}=0")
    assert (pattern.axis, pattern.freq_hz, pattern.unit) == (along.lower(), 144.3e6, "dBi")
    assert pattern.level_at(A) == pytest.approx(LEVELS)
    assert (scan.has_phase, scan.warnings) == (False, ())


def test_an_mmana_table():
    theta, phi, total = LONG
    header = "ZENITH(DEG),AZIMUTH(DEG),VERT(dBi),HORI(dBi),TOTAL(dBi)"
    assert_sphere(scan := read(table(header, theta, phi, -999, total - 1, total)))
    assert (scan.notes["read_format"], scan.warnings) == ("MMANA-GAL far-field table", ())


@pytest.mark.parametrize("unit", ["Degrees", "Radians"])
@pytest.mark.parametrize(
    ("keyword", "names"),
    [
        ("PhiThetaPattern", ("phi", "theta")),
        ("ThetaPhiPattern", ("theta", "phi")),
        ("AzElPattern", ("azimuth", "elevation")),
        ("ELAZPATTERN", ("elevation", "azimuth")),
    ],
)
def test_an_stk_keyword_names_the_angles_even_where_one_only_counts(keyword, names, unit):
    first, second = np.mgrid[0:61:15, 0:27].reshape(2, -1)
    gain = 30 - 0.01 * (first - 15) ** 2 - 0.2 * (second - 4) ** 2
    scale = 1 if unit == "Degrees" else np.pi / 180
    head = f"stk.v.11.0\n\n{keyword}\nAngleUnits {unit}\nNumberOfPoints 135\nPatternData\n"
    scan = read(head + lines(zip(first * scale, second * scale, gain, strict=True), "  "))
    peak, angles = np.abs(scan.response).argmax(), scan.directions.own_deg()
    assert [angles[name][peak] for name in names] == pytest.approx([15, 4])
    assert np.abs(scan.response).max() == pytest.approx(10**1.5)
    assert (len(scan), scan.unit, scan.warnings) == (135, "dBi", ())


HZ = np.linspace(1e9, 2e9, 11)
S21 = 0.1 * np.exp(-HZ / 4e9 - 2j * np.pi * HZ * 3.3e-9)
DB, DEG = 20 * np.log10(abs(S21)), np.degrees(np.angle(S21))
TRACES = {
    "PNA": "!CSV A.01.01\n!Keysight Technologies,N5222B,MY1,A.13\n\nBEGIN CH1_DATA\n"
    + table("Freq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)", HZ, DB + 9, -DEG, DB, DEG)
    + "END\n",
    "FieldFox": "! FILETYPE CSV\n! DATA Freq,S11,S21\n! FREQ UNIT MHz\n! DATA UNIT dB\nBEGIN\n"
    + table("", HZ / 1e6, DB + 9, DB)
    + "END\n",
    "ENA": '"# Channel 1"\n"# Trace 1"\n'
    + table("Frequency, Formatted Data, Formatted Data", HZ, DB, 0),
    "ZNB": "# Version 1.00\n#\n"
    + table("freq[Hz],re:Trc1_S21,im:Trc1_S21", HZ, S21.real, S21.imag)
    .replace(",", ";")
    .replace("\n", ";\n"),
    "FSV": "Type;FSV;\nCenter Freq;1.5e9;Hz\nRBW;1e5;Hz\nx-Unit;Hz;\ny-Unit;dBm;\nValues;11;\n"
    + table("", HZ, DB).replace(",", ";"),
}


@pytest.mark.parametrize("name", TRACES)
def test_analyzer_traces(name):
    scan = read(TRACES[name])
    assert scan.freq_hz == pytest.approx(HZ)
    assert scan.response[0] == pytest.approx(S21 if name in ("PNA", "ZNB") else abs(S21))
    assert ("trace" in scan.notes["read_format"], scan.warnings) == (True, ())


def test_an_atoll_table_in_a_workbook():
    scan = workbook(line.split("\t") for line in samples.ATOLL.splitlines())
    assert scan.response == pytest.approx(read(samples.ATOLL).response)
    assert "Atoll" in scan.notes["read_format"]


def test_an_old_excel_file():
    scan = rangectl.read(Path(__file__).with_name("horn.xls"))
    pattern = scan.pattern()
    assert (pattern.freq_hz, pattern.unit, 50 in pattern.angle_deg) == (2.4e9, "dBi", False)
    assert pattern.level_db == pytest.approx(9 - (pattern.angle_deg - 10) ** 2 / 200)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ('<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>', "more rows and columns"),
        ('<row><c r="XFD1"><v>1</v></c></row>' * 200, "more rows and columns"),
        (" " * 9_000_000, "unpack to"),
    ],
    ids=["far row", "far column", "bomb"],
)
def test_a_small_workbook_cannot_claim_to_be_vast(extra, words):
    workbook([["Angle", "dB"], *zip(A, LEVELS, strict=True)])
    with (
        zipfile.ZipFile("book.xlsx") as book,
        zipfile.ZipFile("vast.xlsx", "w", zipfile.ZIP_DEFLATED) as vast,
    ):
        for name in book.namelist():
            end = "</sheetData>"
            vast.writestr(name, book.read(name).decode().replace(end, extra + end))
    with pytest.raises(InputError, match=words):
        rangectl.read("vast.xlsx")


SETTLED = {
    "skip": (table("Angle,dB", A / 2, LEVELS - 5) + PLAIN, {"skip": 49}),
    "lines": (PLAIN + table("az,el,dB", A, 0, LEVELS - 5), {"lines": "2-49"}),
    "angles": (table("", LEVELS), {"angles": "-180:7.5"}),
    "angles for steps": (table("Position,dB", 3 * COUNT, LEVELS), {"angles": "-180:7.5"}),
    "transpose": (lines([LEVELS, A]), {"transpose": True, "columns": "level,azimuth"}),
    "across": (table("az,0,1", A, LEVELS, LEVELS - 5), {"across": "elevation"}),
}


@pytest.mark.parametrize("name", SETTLED)
def test_options_settle_a_layout(name):
    text, options = SETTLED[name]
    assert_clean(scan := read(text, **options))
    assert not scan.warnings


AMBIGUOUS = {
    "two levels": table("", A, LEVELS - 9, LEVELS),
    "levels alone": table("", LEVELS),
    "serial numbers": table("", COUNT, LEVELS),
    "radians, then linear": table("", A / 70, abs(field(A))),
    "a bare matrix": lines(SPHERE),
    "numbers across the top": table("Angle,30,60,90", A, *GRID.T),
    "thousands": "az;MHz;dB\n0;2,400;-3\n10;2,400;-5\n20;2,400;-9\n",
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_each_offered_string_of_options_selects_its_own_reading(name, cli):
    with pytest.raises(AmbiguousFile) as refusal:
        read(AMBIGUOUS[name])
    offered = re.findall(r"^  (--.*)\n.*: peak (\S+) ", refusal.value.cure, re.MULTILINE)
    assert len(offered) == len(refusal.value.candidates) > 1
    exported = set()
    for flags, peak_db in offered:
        cli("export", "table.dat", *shlex.split(flags), "--gate", "off", "--out", "out.csv")
        rows = np.genfromtxt("out.csv", delimiter=",", comments="#")[1:]
        assert rows[:, 3].max() == pytest.approx(float(peak_db), rel=1e-3, abs=1e-3)
        exported.add(rows.tobytes())
    assert len(exported) == len(offered)


def test_a_bare_matrix_takes_both_its_axes_from_the_options():
    assert_sphere(read(lines(SPHERE), angles="0:30/0:15", across="theta"))


def test_options_go_to_flags_and_back():
    options = ReadOptions(sheet="Bob's $1 run", column="a b", angles="-9:1", transpose=True, skip=0)
    assert from_flags(as_flags(options)) == options


def test_a_guess_is_shown_by_info_and_follows_the_numbers(cli):
    Path("bare.csv").write_text("Horn\n" + table("", A, LEVELS, PHASES))
    understood = cli("info", "bare.csv", "--json").json["understood"]
    assert (understood["lines"], understood["unit"]) == ("2-49", "dB")
    assert understood["columns"] == "column 1 as azimuth, column 2 as level, column 3 as phase"
    cli("import", "bare.csv", "--out", "kept.run")
    cli("export", "kept.run", "--out", "again.csv")
    for name in ("bare.csv", "kept.run", "again.csv"):
        warnings = cli("metrics", name, "--json").json["warnings"]
        assert sum("column 3 as phase" in warning for warning in warnings) == 1
