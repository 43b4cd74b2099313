"""One closed-form antenna, written out as each outside program would write it."""

from pathlib import Path

import numpy as np

THETA, PHI = np.arange(0, 181, 15.0), np.arange(0, 361, 30.0)
PEAK_DBI = 10 * np.log10(3)


def fields(theta_deg, phi_deg):
    """A Huygens source polarised along x, scaled so that |E|² is its gain of 3."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    shape = np.sqrt(3) * (1.000001 + np.cos(theta)) / 2 * np.exp(0.5j)
    return shape * np.cos(phi), -shape * np.sin(phi)


def _db(field):
    return 20 * np.log10(max(abs(field), 1e-9))


def _parts(theta, phi):
    return " ".join(f"{v.real: .6E} {v.imag: .6E}" for v in fields(theta, phi))


def _total_db(theta, phi):
    return _db(np.hypot(*np.abs(fields(theta, phi))))


def _lines(*lines):
    return "\n".join(lines) + "\n"


_GRID = [(theta, phi) for phi in PHI for theta in THETA]


def nec():
    rows = (
        f"{t:8.2f}{p:9.2f}{-999.99:7.2f}{-999.99:7.2f}{_total_db(t, p):9.2f}{0:11.5f}{0:9.2f}"
        + "  LINEAR "
        + "".join(f"{abs(v) / 7:13.5E}{np.degrees(np.angle(v)):9.2f}" for v in fields(t, p))
        for t, p in _GRID
    )
    head = ("   NUMERICAL ELECTROMAGNETICS CODE", "   FREQUENCY= 2.4000E+03 MHZ", "")
    return _lines(
        *head,
        " - - - RADIATION PATTERNS - - -",
        "",
        "  THETA  PHI",
        " DEGREES DEGREES",
        *rows,
        "",
        " RUN TIME = 0.1",
    )


def cst():
    names = "Abs(Dir.)[dBi   ] Abs(Theta)[dBi   ] Phase(Theta)[deg.] "
    names += "Abs(Phi  )[dBi   ] Phase(Phi  )[deg.]"
    rows = (
        f"{t} {p} {_total_db(t, p):.4e} "
        + " ".join(f"{_db(v):.4e} {np.degrees(np.angle(v)):.3f}" for v in fields(t, p))
        for t, p in _GRID
    )
    return _lines(f"Theta [deg.]  Phi   [deg.]  {names}", "-" * 60, *rows)


def ffs():
    head = "// CST Farfield Source File\n\n// Version:\n3.0\n\n// #Frequencies\n1\n"
    power = "// Radiated/Accepted/Stimulated Power , Frequency\n0.5\n0.5\n0.5\n2.4e9\n"
    sizes = f"// >> Total #phi samples, total #theta samples\n{len(PHI)} {len(THETA)}\n"
    return _lines(head, power, sizes, *(f"{p} {t} {_parts(t, p)}" for t, p in _GRID))


def ffd():
    head = (f"0 180 {len(THETA)}", f"0 360 {len(PHI)}", "Frequencies 1", "Frequency 2.4e9")
    return _lines(*head, *(_parts(t, p) for t in THETA for p in PHI))


def ffe():
    names = '"Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Total)"'
    block = f"#No. of Theta Samples: {len(THETA)}\n"
    block += f"#No. of Phi Samples: {len(PHI)}\n# {names}"
    rows = [f"{t} {p} {_parts(t, p)} {_total_db(t, p):.5f}" for t, p in _GRID]
    return _lines(
        "##File Type: Far Field",
        "#Frequency: 2.4E+009",
        block,
        *rows,
        "",
        "#Frequency: 2.6E+009",
        block,
        *rows,
    )


def grasp():
    lines = []
    for phi in PHI[:6]:
        lines += ["Field data in cuts", f" -180.0 15.0 25 {phi} 3 1 2"]
        for co in fields(np.arange(-180, 181, 15), 0)[0]:
            lines.append(f" {co.real:.6E} {co.imag:.6E} 0.0 0.0")
    return _lines(*lines)


def grd():
    head = ("Field data in grid", "FREQUENCIES [GHz]:", " 0.24E+01", "++++", "1", "1 1 2 7", "0 0")
    sizes = ("0 0 360 180", f"{len(PHI)} {len(THETA)} 0")
    return _lines(*head, *sizes, *(_parts(t, p) for t in THETA for p in PHI))


def uan():
    head = "begin_<parameters>\nformat free\nphi_min 0\nphi_max 360\nphi_inc 30\ntheta_min 0\n"
    head += "theta_max 180\ntheta_inc 15\ncomplex\nmag_phase\npattern gain\nmagnitude dB\n"
    head += "maximum_gain 0\nfrequencyHz 2.4e+09\nphase degrees\ndirection degrees\n"
    rows = (
        " ".join(f"{v:.4f}" for v in (t, p, *map(_db, fields(t, p)), *np.angle(fields(t, p), True)))
        for t in THETA
        for p in PHI
    )
    return _lines(head + "polarization theta_phi\nend_<parameters>", *rows)


def mininec():
    title = "*" * 20 + "    PATTERN DATA    " + "*" * 20
    volts = (
        f"{t:6.2f}{p:10.2f}"
        + "".join(f"{abs(v) / 7:14.3E}{np.angle(v, True):9.2f}" for v in fields(t, p))
        for t, p in _GRID
    )
    return _lines(
        *("  MINI-NUMERICAL ELECTROMAGNETICS CODE", "FREQUENCY (MHZ): 2400", "", title),
        "ZENITH   AZIMUTH   VERTICAL   HORIZONTAL   TOTAL",
        " ANGLE    ANGLE    PATTERN (DB)  PATTERN (DB)  PATTERN (DB)",
        *(f" {t:g}  {p:g}  -999  -999  {_total_db(t, p):.5f}" for t, p in _GRID),
        *("", title, "  RADIAL DISTANCE =  100  METERS", "ZENITH  AZIMUTH  E(THETA)  E(PHI)"),
        " ANGLE   ANGLE   MAG(V/M)  PHASE(DEG)  MAG(V/M)  PHASE(DEG)",
        *volts,
    )


SPHERES = {m.__name__: m for m in (nec, mininec, cst, ffs, ffd, ffe, grasp, grd, uan)}

MSI = _lines(
    *(
        "NAME Panel",
        "FREQUENCY 900",
        "GAIN 10 dBd",
        "HORIZONTAL 4",
        "0 0",
        "90 10",
        "180 25",
        "270 12",
    ),
    *("VERTICAL 4", "0 1", "10 0", "180 25", "350 9"),
)
ADF = _lines(
    *(
        "REVNUM:,TIA/EIA-804-B",
        "GUNITS:,DBD/DBR",
        "MDGAIN:,10",
        "NOFREQ:,1",
        "PATFRE:,900",
        "NUMCUT:,2",
    ),
    *(
        "PATCUT:,H",
        "POLARI:,V/V",
        "NUPOIN:,4",
        "FSTLST:,-90,180",
        "-90,-12,",
        "0,0,",
        "90,-10,",
        "180,-25,",
    ),
    *(
        "PATCUT:,V",
        "POLARI:,V/V",
        "NUPOIN:,4",
        "FSTLST:,-10,180",
        "-10,0",
        "0,-1",
        "10,-9",
        "180,-25",
        "ENDFIL:,EOF",
    ),
)
DAMS = _lines(
    "  M   A   B  Amplitude 5.0  5.5  Phase 5.0  5.5",
    "0 0.0 0.0 -20 -26 90 0",
    "1 1.8 0.0 -21 -27 45 10",
)
CITI = _lines(
    *("CITIFILE A.01.01", "NAME X", "VAR AZ MAG 2", "VAR FREQ MAG 2", "DATA S[2,1] DBANGLE"),
    *(
        "VAR_LIST_BEGIN",
        "0",
        "1.8",
        "VAR_LIST_END",
        "SEG_LIST_BEGIN",
        "SEG 5e9 5.5e9 2",
        "SEG_LIST_END",
    ),
    *("BEGIN", "-20,90", "-26,0", "-21,45", "-27,10", "END"),
)
TOUCHSTONE_1 = _lines(
    "! a comment", "# MHz S DB R 50", "5000 -9 0 -20 90 -40 0 -9 0", "5500 -9 0 -26 0 -40 0 -9 0"
)
TOUCHSTONE_2 = _lines(
    *("[Version] 2.0", "# GHz S MA R 50", "[Number of Ports] 2", "[Two-Port Data Order] 12_21"),
    *(
        "[Number of Frequencies] 2",
        "[Network Data]",
        "5 .3 0 .01 0 .1 90 .3 0",
        "5.5 .3 0 .01 0 .0501187 0 .3 0",
        "[End]",
    ),
)

ANT = _lines(*(f"{-min(abs(a) / 10, 30):.1f}" for a in np.r_[-20:180, -180:-20, -95:180, -180:-95]))
ATOLL = _lines(
    "Name\tGain (dBi)\tManufacturer\tPattern\tMin Frequency (MHz)\tMax Frequency (MHz)",
    "Panel\t12.15\tAcme\t2 0 0 4 0 0 90 10 180 25 270 12 1 0 4 0 1 10 0 180 25 350 9 0\t880\t920",
    "Omni\t2\tAcme\t2 0 0 4 0 0 90 0 180 0 270 0 1 0 4 0 0 90 30 180 0 270 30 0\t400\t470",
)
EDX = _lines(
    *("'Panel', 12.15, 2", "0, 0", "90, -10", "180, -25", "270, -12", "999"),
    *("2, 3", "0", "10, -9", "0, -1", "-10, 0", "180", "10, -26", "0, -25", "-10, -24"),
)

# Every text format, by the name of its maker.
TEXTS = {name: maker() for name, maker in SPHERES.items()}
TEXTS |= {"MSI": MSI, "ADF": ADF, "ANT": ANT, "ATOLL": ATOLL, "EDX": EDX, "DAMS": DAMS}
TEXTS |= {"CITI": CITI, "TOUCHSTONE_1": TOUCHSTONE_1, "TOUCHSTONE_2": TOUCHSTONE_2}


def save_v73(path, variables):
    """As MATLAB lays out a version 7.3 file: a header, then HDF5 with each array transposed."""
    import h5py

    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, member in value.items():
                put(item, key, member)
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            cells = [[put(store, str(len(store)), member).ref] for member in value]
            item, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            item, kind = group.create_dataset(name, data=codes), "char"
        else:
            array = np.ascontiguousarray(np.atleast_2d(value).T)
            if np.iscomplexobj(array):
                array = array.view([("real", float), ("imag", float)])
            item, kind = group.create_dataset(name, data=array, compression="gzip"), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
