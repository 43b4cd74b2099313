"""Files from other authors, against values computed apart from this project."""

import pytest

import rangectl
from helpers import shared

MSI, PLN = "msi-80010465/80010465_0791_x_co.msi", "pln-amphenol/B800A065-18-4E.pln"
TONGYU = "adf-tongyu/TQJ-8010-9011DT0_0791_CO_P45_00T.msi"
ROOM, REFERENCE = "room-vivaldi/vivaldi_4-6_11_12_1001.csv", "room-vivaldi/vivald_E.txt"
NEC, LAB = "nec-yagi-and-lab-table/12-el.nout", "nec-yagi-and-lab-table/Messdaten.csv"
CST, FFS, FEKO = "cst-txt/pattern_CP_2.92GHz.txt", "cst-ffs/farfield.ffs", "feko-ffe/patch.ffe"
FFD, HFSS = "hfss-ffd/dipole_fdep_1freq.ffd", "hfss-csv/1_Element_16_Facet_Gain.csv"
GRASP = "grasp-cut/example_GRASP_10-0-1_spherical_polar_linear_farfield.cut"
YAGI, CHAMBER = "yagi-measured-vs-model/", "chamber-patch-array/"

# File, options, peak in dB, the angles that tie for it, beamwidth. ... where none is published.
CASES = [
    (ROOM, "--freq 5GHz", -40.53, [355], 22.6),
    (ROOM, "--freq 5.3GHz", -34.85, [350], 31.9),
    (ROOM, "--freq 5.6GHz", -33.32, [0], 34.0),
    (REFERENCE, "--freq 5GHz", -22.54, [169.2], 23.1),
    (REFERENCE, "--freq 5.3GHz", -23.33, [165.6], 28.3),
    (REFERENCE, "--freq 5.6GHz", -26.49, [171], 29.9),
    (CHAMBER + "Combined_HCO.mat", "", -27.20, [0], 12.7),
    (CHAMBER + "Patch1_HCO.mat", "", -32.45, [1], 56.9),
    (CHAMBER + "Patch2_HCO.mat", "", -32.15, [3], 61.3),
    (CHAMBER + "Patch3_HCO.mat", "", -32.49, [0], 61.5),
    (CHAMBER + "Patch4_HCO.mat", "", -32.44, [-1], 58.0),
    (CHAMBER + "PatchC_SingleElmnt_HCO_Y-140.mat", "", -37.32, [-1], 56.5),
    (CHAMBER + "CBand SGH transfer - R apertures 3.27m.s2p", "", -26.73, [0], None),
    (MSI, "--freq 791MHz", 5.25, [0, 1], 87.6),
    (MSI, "--cut vertical", ..., [2], 110.8),
    (PLN, "--freq 851MHz", 15.75, [1, 3, 4], 66.5),
    (PLN, "--cut vertical", ..., [4], 12.1),
    (TONGYU + ".adf", "--freq 791MHz", 10.0, [-57, -56, -55], None),
    (TONGYU + ".adf", "--cut vertical", ..., [1], 9.1),
    (TONGYU, "", 10.0, [302, 303, 304], None),
    (TONGYU, "--cut vertical", ..., [270], 9.1),
    (NEC, "--freq 148MHz --cut theta=90", 14.41, [90], 35.1),
    (NEC, "--freq 148MHz --cut horizontal", 14.41, [90], 35.1),
    (NEC, "--freq 148MHz --cut phi=90", 14.41, [90], 38.8),
    (LAB, "--cut elevation=90 --freq 2.45GHz", ..., ..., 75.5),
    (YAGI + "raw-data.csv", "", -31.40, [0], 58.2),
    (YAGI + "model-data.csv", "", 7.74, [0], 57.2),
    (YAGI + "model-data.txt", "", 7.74, [0], 57.2),
    (CST, "--cut phi=0 --freq 2.92GHz", 6.99, [0], 80.7),
    (CST, "--cut phi=90", 7.01, [5], 119.8),
    (CST, "--cut phi=85", 7.01, [5], ...),
    (FFS, "--cut phi=0 --freq 10GHz", 30.21, [0], 31.4),
    (FFS, "--cut phi=90", 30.21, [0], 31.3),
    (FFD, "--cut phi=0 --freq 10GHz", 0.19, [90, -90], 77.6),
    (FFD, "--cut phi=90", ..., [90, -90], 78.4),
    (HFSS, "--freq 28GHz", 7.11, [13], 94.1),
    (HFSS, "--column theta", -25.37, [-35], ...),
    (FEKO, "--cut phi=0 --freq 1GHz", 8.81, [0], 59.0),
    (FEKO, "--cut phi=90", 8.81, [0], 71.5),
    (GRASP, "", 39.28, [0], 2.0),
    (GRASP, "--column 2", 40.86, [0], 1.7),
    (GRASP, "--column 3", 42.20, [0], 1.5),
    ("helix-gain-xlsx/XW-24O-H10 Helical.xlsx", "--freq 2395MHz", 11.23, [1], 40.9),
    ("series-fed-3el/Antenna_meas.s1p", "--freq 39.38GHz", ..., [0], None),
]


@pytest.mark.parametrize(("name", "words", "peak_db", "peaks_deg", "width_deg"), CASES)
def test_published_figures(cli, name, words, peak_db, peaks_deg, width_deg):
    found = cli("metrics", shared(f"data/{name}"), "--gate", "off", "--json", *words.split()).json
    assert peak_db is ... or found["peak_db"] == pytest.approx(peak_db, abs=0.0051)
    assert peaks_deg is ... or found["peak_deg"] in peaks_deg
    assert width_deg is ... or found["beamwidth_deg"] == pytest.approx(width_deg, abs=0.051)


def test_lobes_and_nulls_of_the_patch_array():
    scan = rangectl.read(shared(f"data/{CHAMBER}Combined_HCO.mat"))
    found = rangectl.cut_metrics(scan.pattern(5e9))
    assert [n.angle_deg for n in found.nulls if abs(n.angle_deg) < 20] == [-15, 14]
    lobes = [(s.angle_deg, round(s.level_db, 1)) for s in found.sidelobes if abs(s.angle_deg) < 30]
    assert lobes == [(-22, -11.9), (21, -13.5)]


# The first is published. The others are Simpson's rule on the files' own columns, which do not
# quite integrate to the 7.01 and 8.81 dBi that they state.
@pytest.mark.parametrize(("name", "directivity_dbi"), [(FFS, 15.48), (CST, 6.871), (FEKO, 8.862)])
def test_integrated_directivity(name, directivity_dbi):
    found = rangectl.sphere_metrics(rangectl.read(shared(f"data/{name}")))
    assert found.directivity_dbi == pytest.approx(directivity_dbi, abs=0.02)


def test_the_first_cut_says_when_it_misses_the_peak(cli):
    assert "--cut phi=90" in cli("metrics", shared(f"data/{NEC}"), "--json").err


def test_the_lab_table_keeps_its_polarisations_apart():
    scan = rangectl.read(shared(f"data/{LAB}"))
    found = rangectl.sphere_metrics(scan)
    assert (scan.unit, len(scan.cuts()), found.elevation_deg) == ("dBm", 18, 90)
    assert found.peak_db == pytest.approx(-47.52, abs=0.05)  # repeats are averaged
    assert "PV" in scan.warnings[0]


def test_single_traces():
    citi = rangectl.read(shared("data/citi-hp8510/seg_list.cit"))
    assert list(citi.response[0, [0, -1]]) == [0.086303 - 0.898651j, -0.778350 + 0.572082j]
    assert list(citi.freq_hz[[0, -1]]) == [1e9, 4e9]
    for name in ("ISO-8859-1", "UTF-8-SIG"):
        path = shared(f"data/touchstone-encodings/test_encoding_{name}.s2p")
        assert rangectl.read(path).response[0, 0] == -1 + 1j
        assert rangectl.read(path, rangectl.ReadOptions(column="S11")).response[0, 0] == 1 - 1j
    for name, freq_hz, level_db in (("meas", 39.38e9, -34.2), ("sim", 44.01e9, -41.1)):
        scan = rangectl.read(shared(f"data/series-fed-3el/Antenna_{name}.s1p"))
        assert scan.freq_hz[abs(scan.response).argmin()] == freq_hz
        assert scan.pattern(freq_hz).level_db[0] == pytest.approx(level_db, abs=0.05)
