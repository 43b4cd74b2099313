"""Reading a sphere from text, beside numpy.loadtxt on the same numbers."""

import functools
import tempfile
from pathlib import Path

import numpy as np

import rangectl
from common import report, timed


def write(folder: Path, kind: str, step_deg: float) -> tuple[Path, dict[str, object]]:
    """The file, and what loadtxt needs to be told to read it."""
    thetas, phis = round(180 / step_deg) + 1, round(360 / step_deg) + 1
    theta, phi = (
        a.ravel() for a in np.meshgrid(np.linspace(0, 180, thetas), np.linspace(0, 360, phis))
    )
    values = np.random.default_rng(0).normal(size=(len(theta), 6))
    names = "Abs(Dir.)[dBi] Abs(Theta)[dBi] Phase(Theta)[deg.] "
    names += "Abs(Phi)[dBi] Phase(Phi)[deg.] Ax.Ratio[dB]"
    table, header, delimiter = {
        "CST": (np.c_[theta, phi, values], f"Theta [deg.] Phi [deg.] {names}\n---", " "),
        "HFSS": (values[:, :4], f"0 180 {thetas}\n0 360 {phis}", " "),
        "CSV": (np.c_[theta, phi, values[:, :2]], "theta,phi,gain_dBi,phase_deg", ","),
    }[kind]
    path = folder / f"{kind}-{step_deg}.txt"
    np.savetxt(path, table, "%.7e", delimiter, header=header, comments="")
    return path, {"skiprows": header.count("\n") + 1, "delimiter": delimiter.strip() or None}


def compare(folder: Path, kind: str) -> None:
    (path, told), (large, _) = write(folder, kind, 1), write(folder, kind, 10**-0.5)
    ours_s, scan = timed(lambda: rangectl.read(path), 7)
    peer_s, _ = timed(lambda: np.loadtxt(path, **told), 7)
    large_s, many = timed(lambda: rangectl.read(large), 3)
    report(f"{kind}: a 1° sphere, against loadtxt", ours_s / peer_s, "times", most=3)
    report(
        f"{kind}: {len(many) / len(scan):.1f} times the size", large_s / ours_s, "times", most=12
    )


def compare_decimal_commas(folder: Path) -> None:
    """The same sphere with semicolons, and with either decimal mark."""
    text = write(folder, "CSV", 1)[0].read_text(encoding="utf-8").replace(",", ";")
    times_s = []
    for mark in ".,":
        (path := folder / "marks.csv").write_text(text.replace(".", mark), encoding="utf-8")
        times_s.append(timed(functools.partial(rangectl.read, path), 7)[0])
    report("Decimal commas, against points", times_s[1] / times_s[0], "times", most=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for kind in ("CST", "HFSS", "CSV"):
            compare(Path(name), kind)
        compare_decimal_commas(Path(name))
