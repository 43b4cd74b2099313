"""One known pattern, written in random layouts, and a judge of how it was read."""

import random
from dataclasses import dataclass, replace

import numpy as np

import rangectl
from rangectl.core.errors import InputError
from rangectl.core.reading import AmbiguousFile

# For each language: the angle, the level, the phase and the frequency. The last two are in no
# vocabulary, and so are judged by their numbers.
NAMES = [
    ("Angle", "Gain", "Phase", "Frequency"),
    ("az", "S21", "S21 phase", "freq"),
    ("Turntable position", "Rx power", "Rx phase", "f"),
    ("AzimuthAngle", "Amplitude", "Phase", "Freq"),
    ("Winkel", "Pegel", "Phase", "Frequenz"),
    ("Ángulo", "Nivel", "Fase", "Frecuencia"),
    ("Угол", "Уровень", "Фаза", "Частота"),
    ("角度", "增益", "相位", "频率"),
    ("Kulma", "Taso", "Vaihe", "Taajuus"),
    ("x", "y", "z", "u"),
]
PREAMBLE = [
    ["Horn 3 on the roof"],
    ["Date", "2024-05-01 14:39:19"],
    ["Operator", "A"],
    ["Points", 201],
    ["Scan axis", -60, 100],
    ["Distance", 3.5, "m"],
    ["Source power", 10, "dBm"],
    ["IF bandwidth", 100, "kHz"],
    ["Peak azimuth", 20],
    ["Azimuth 0 to 360"],
    ["# exported by version 1.2"],
    [3, 1, 0, 12, 7, 1, 1, 0, 4],
    [],
    ["----------"],
]
FOOTER = [
    [["End of data"]],
    [[], ["Max", -3.25], ["Width", 71.5]],
    [[], [0], [0]],
    [[], ["Summary"], [71.5, 12.25]],
    [["# 48 points in 312 s"]],
]
SWEEPS_DEG = [
    (-180, 180, 10),
    (0, 361, 15),
    (-90, 91, 7.5),
    (0, 360, 12),
    (10, 361, 10),
    (-20, 21, 2),
]
FREQUENCIES_HZ = np.array([2.3e9, 2.4e9, 2.5e9])
HERTZ = {"Hz": 1, "MHz": 1e6, "GHz": 1e9}


def field(angle_deg, freq_hz):
    angle, scale = np.radians(angle_deg), freq_hz / 2.4e9
    level_db = 20 * np.log10(0.55 + 0.45 * np.cos(angle - 0.26)) * scale - 3.25 * scale
    return 10 ** (level_db / 20) * np.exp(1j * (2.9 * np.sin(angle) + 9 * scale))


@dataclass
class Written:
    text: str
    angle_deg: np.ndarray
    freq_hz: np.ndarray


def write(seed):
    pick = random.Random(seed)
    angle_deg = np.arange(*pick.choice(SWEEPS_DEG))[:: pick.choice([1, 1, -1])]
    layout = pick.choice([_single, _single, _single, _long, _wide, _titled, _across, _log])
    freq_hz = FREQUENCIES_HZ if layout in (_long, _wide, _titled) else FREQUENCIES_HZ[1:2]
    rows = layout(pick, pick.choice(NAMES), angle_deg, freq_hz)
    rows = pick.sample(PREAMBLE, pick.choice([0, 0, 1, 3, 6])) + rows
    rows += pick.choice(FOOTER) if pick.random() < 0.4 else []
    delimiter = pick.choice([",", ",", ", ", ";", "\t", "\t\t", "   "])
    mark = "." if "," in delimiter else pick.choice(".,")
    ending = pick.choice(["", "", delimiter.strip()]) + pick.choice(["\n", "\n", "\r\n", "\r\r\n"])
    style = pick.choice([".9g", ".5f", ".8e"])

    def cell(value):
        if isinstance(value, str):
            return value
        return str(value) if isinstance(value, int) else format(value, style).replace(".", mark)

    return Written("".join(delimiter.join(map(cell, r)) + ending for r in rows), angle_deg, freq_hz)


def _named(pick, name, unit, optional=True):
    if optional and pick.random() < 0.3:
        return name
    return pick.choice(["{} ({})", "{} [{}]", "{}_{}", "{}/{}"]).format(name, unit)


def _angle(pick, names, angle_deg):
    if pick.random() < 0.1:
        return _named(pick, names[0], "rad"), np.radians(angle_deg)
    return _named(pick, names[0], "deg"), angle_deg.astype(float)


def _readings(pick, names, values):
    level_db, phase_deg = 20 * np.log10(abs(values)), np.degrees(np.angle(values))
    level = (_named(pick, names[1], pick.choice(["dB", "dBi", "dBm"])), level_db)
    return pick.choice(
        [
            [level],
            [level],
            [level, (_named(pick, names[2], "deg"), phase_deg)],
            [("Re", values.real), ("Im", values.imag)],
            [(_named(pick, names[1], "mV", optional=False), 1e3 * abs(values))],
            [(_named(pick, names[1], "mW", optional=False), abs(values) ** 2)],
        ]
    )


def _extras(pick, count):
    noise = np.random.default_rng(pick.getrandbits(32)).normal(size=count)
    extras = [
        (pick.choice(["No", "Angle index", "Step", "#"]), list(range(1, count + 1))),
        ("Temperature", 21 + 0.1 * noise),
        ("Time (s)", 1.7 * np.arange(count) + 0.05 * noise + 3),
        ("Timestamp", 1.7e9 + 2.0 * np.arange(count)),
        ("Clock", [f"12:{n // 60:02}:{n % 60:02}" for n in range(count)]),
        ("Tx power (dBm)", np.full(count, 10.0)),
        ("Note", ["ok"] * count),
        ("S11 (dB)", -15 + noise),
    ]
    return pick.sample(extras, pick.choice([0, 0, 1, 2]))


def _rows(pick, columns, headed=0.8):
    header = [[name for name, _ in columns]] if pick.random() < headed else []
    return header + [list(row) for row in zip(*(values for _, values in columns), strict=True)]


def _mixed(pick, axes, readings):
    groups = [[column] for column in axes] + [readings]
    if pick.random() < 0.2:
        pick.shuffle(groups)
    for extra in _extras(pick, len(axes[0][1])):
        groups.insert(pick.randint(0, len(groups)), [extra])
    columns = [column for group in groups for column in group]
    # Bare numbers cannot say that they are millivolts, or which of two levels is the pattern.
    plain = all("mV" not in name and "mW" not in name for name, _ in readings)
    return _rows(pick, columns, 0.75 if plain else 1)


def _single(pick, names, angle_deg, freq_hz):
    readings = _readings(pick, names, field(angle_deg, freq_hz[0]))
    return _mixed(pick, [_angle(pick, names, angle_deg)], readings)


def _long(pick, names, angle_deg, freq_hz):
    grids = np.meshgrid(angle_deg, freq_hz, indexing=pick.choice(["ij", "xy"]))
    angles, frequencies = (grid.ravel() for grid in grids)
    unit = pick.choice(list(HERTZ))
    axes = [_angle(pick, names, angles), (_named(pick, names[3], unit), frequencies / HERTZ[unit])]
    return _mixed(pick, pick.sample(axes, 2), _readings(pick, names, field(angles, frequencies)))


def _wide(pick, names, angle_deg, freq_hz):
    values = field(angle_deg[:, None], freq_hz)
    level_db, phase_deg = 20 * np.log10(abs(values)), np.degrees(np.angle(values))
    kind = pick.choice(["named", "bare", "pairs", "turned"])
    if kind == "turned":
        top = [_named(pick, names[3], "MHz"), *angle_deg.astype(float)]
        return [top] + [[f / 1e6, *row] for f, row in zip(freq_hz, level_db.T, strict=True)]
    if kind == "named":
        form = pick.choice(["{:g}GHz", "Gain_{:g}GHz", "S21@{:g}GHz(dB)"])
        top = [form.format(f / 1e9).replace(".", pick.choice(".p")) for f in freq_hz]
    else:
        top = list(freq_hz)
    if kind == "pairs":
        level_db = np.stack([level_db, phase_deg], axis=2).reshape(len(angle_deg), -1)
    return [[names[0], *top]] + [[float(a), *r] for a, r in zip(angle_deg, level_db, strict=True)]


def _titled(pick, names, angle_deg, freq_hz):
    title, scale = pick.choice(
        [("Frequency = {:g} GHz", 1e9), ("# f: {:g} MHz", 1e6), ("Freq (MHz): {:g}", 1e6)]
    )
    seed, rows = pick.getrandbits(32), []
    for one_hz in freq_hz:
        same = random.Random(seed)
        rows += [[], [title.format(one_hz / scale)], *_single(same, names, angle_deg, [one_hz])]
    return rows


def _across(pick, names, angle_deg, freq_hz):
    level_db = 20 * np.log10(abs(field(angle_deg, freq_hz[0])))
    labels = pick.choice([([names[0]], [names[1]]), ([], [])])
    return [[*labels[0], *angle_deg.astype(float)], [*labels[1], *level_db]]


def _log(pick, names, angle_deg, freq_hz):
    level_db = 20 * np.log10(abs(field(angle_deg, freq_hz[0])))
    line = pick.choice(
        ["{}: {:g}, {}: {:.4f} dBm", "{}={:g} {}={:.4f}", "{} {:g} deg {} {:.4f} dB"]
    )
    return [
        [line.format(names[0], angle, names[1], level)]
        for angle, level in zip(angle_deg, level_db, strict=True)
    ]


def is_right(scan, written):
    """Whether it has every level, at its angle and frequency. Any phase must be right too."""
    stated = not np.isnan(scan.freq_hz[0])
    if (stated or len(written.freq_hz) > 1) and not np.array_equal(scan.freq_hz, written.freq_hz):
        return False
    if len(scan) != len(written.angle_deg) or np.ptp(scan.elevation_deg) > 0:
        return False
    if not np.allclose(np.sort(scan.azimuth_deg), np.sort(written.angle_deg), atol=0.01):
        return False
    true = field(scan.azimuth_deg[:, None], written.freq_hz)
    return np.allclose(scan.response, true if scan.has_phase else abs(true), rtol=0.01)


def outcome(seed, path):
    """ "right", "offered" (among the candidates of a refusal), "refused", "warned" or "wrong"."""
    written = write(seed)
    path.write_bytes(written.text.encode())
    try:
        scan = rangectl.read(path)
    except AmbiguousFile as error:
        scans = (rangectl.read(path, candidate.options) for candidate in error.candidates)
        return "offered" if any(is_right(scan, written) for scan in scans) else "refused"
    except InputError:
        return "refused"
    if is_right(scan, written):
        return "right"
    ones = (replace(written, freq_hz=freq_hz) for freq_hz in written.freq_hz[:, None])
    if "--column" in "".join(scan.warnings) and any(is_right(scan, one) for one in ones):
        return "one of several"
    return "warned" if scan.warnings else "wrong"
