"""The near-field transforms: against exact fields, on real data, and through the whole chain.

Give any of exact, speed, dead, limits, real and chain to run only those.
"""

import importlib.util
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import point_sources as exact
import rangectl
from common import SHARED_DATA, report
from rangectl import NearField, Tolerances, budget, process, sphere_metrics
from rangectl.analysis.near_field.aperture import aperture_field
from rangectl.core.plane import planar_scan
from rangectl.core.standard import GainTable
from rangectl.files.examples import examples_folder
from rangectl.files.toml import read_toml
from rangectl.measure.bench import Bench
from rangectl.measure.near_checks import near_field_plan
from rangectl.measure.plan import load_plan
from rangectl.measure.range_file import Range
from rangectl.measure.sequencer import measure
from rangectl.measure.standard_gain import measure_standard, with_calibration

FREQ = 6e9
WAVE = exact.LIGHT / FREQ
REFERENCE = SHARED_DATA.parent / "scenes" / "dipoles.py"  # exact fields, written apart from ours
SEEDS = range(40, 48)  # not used in development
REVERSED = np.diag([-1.0, -1, 1])


def far(scan, **how):
    return process(scan, correct="spherical", near_field=NearField(**how))


def reference():
    spec = importlib.util.spec_from_file_location("dipoles", REFERENCE)
    module = sys.modules["dipoles"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def ours(sources):
    return exact.Sources(sources.position_m, sources.electric, sources.magnetic)


def summary(title, errors_db, most=None):
    report(f"{title}: median", np.median(errors_db), "dB")
    report("    poorest", max(errors_db), "dB", most)


def against_exact_fields():
    d = reference()

    def scanned(antenna, probe, distance_m, angles_deg, radii_m=(0.0, 0.0)):
        """Our scan, with the reference's readings in it."""
        shell = exact.pedestal_scan(
            exact.DIPOLE, exact.DIPOLE, FREQ, distance_m, angles_deg, radii_m
        )
        home_m, mounted = shell.geometry.home_path_m, antenna.moved([radii_m[0], 0, radii_m[1]])
        read = d.pedestal_scan(mounted, probe, FREQ, distance_m, *angles_deg)[..., None]
        scan = shell.with_channels(read * home_m * np.exp(2j * np.pi * home_m / WAVE))
        return replace(scan, geometry=replace(scan.geometry, aperture_m=2 * antenna.radius_m))

    def pattern(probe):
        return exact.pattern_scan(ours(probe.on_pedestal()).turned(REVERSED), FREQ)

    def errors_db(how, antennas, probe, distance_m, angles_deg, radii_m=(0.0, 0.0)):
        errors, gains = [], []
        for seed, antenna in zip(SEEDS, antennas, strict=False):
            scan = scanned(antenna, probe, distance_m, angles_deg, radii_m)
            found = far(exact.with_noise(scan, -60, seed), **how)
            true = exact.far_field(ours(antenna), FREQ, found.directions.toward)
            errors.append(exact.worst_error_db(found, ours(antenna)))
            gains.append(
                sphere_metrics(found).peak_db - 20 * np.log10(np.linalg.norm(true, axis=1).max())
            )
        return errors, max(np.abs(gains))

    endfire, horn = d.endfire_probe(FREQ), d.horn_probe(0.06, 0.08)
    panels = [d.panel(FREQ, 10, 3.0 * (s % 5), seed=s).on_pedestal() for s in SEEDS]
    clouds = [d.cloud(0.16, 40, seed) for seed in SEEDS]
    width = {"probe_beamwidth_deg": exact.beamwidth_deg(ours(horn.on_pedestal()), FREQ)}
    known, sphere, belt = {"probe": pattern(endfire)}, exact.belt(5), exact.belt(5, 45)
    for title, most, told, arguments in [
        ("panels, whole sphere", -50, known, (panels, endfire, 0.6, sphere)),
        ("clouds, whole sphere", -50, known, (clouds, endfire, 0.6, sphere)),
        ("panels, ±45°", -50, known, (panels, endfire, 0.6, belt)),
        ("clouds, ±45°", -35, known, (clouds, endfire, 0.6, belt)),
        ("panels, ±45°, a horn by its beamwidth", None, width, (panels[:4], horn, 0.6, belt)),
        ("panels, ±45° by ±60°", None, known, (panels, endfire, 0.6, exact.belt(5, 45, 60))),
        ("panels, ±45°, on an arm", None, known, (panels[:4], endfire, 1.5, belt, (0.5, 0.2))),
    ]:
        # The scan's own directions stop short of the valid region's edge, where it errs most.
        errors, gain_db = errors_db(told | {"step_deg": 1}, *arguments)
        summary(title, errors, most)
        report("    largest error in gain", gain_db, "dB", most and 0.1)
    for size, step_deg, order in ((74, 180 / 92, 90), (160, 180 / 184, 180)):
        radius_m = size * WAVE / (2 * np.pi)
        large = [d.cloud(radius_m, 12, seed) for seed in SEEDS[:4]]
        for part, most, elevation_deg in (("whole sphere", -50, 90), ("±45°", None, 45)):
            angles_deg = exact.belt(step_deg, elevation_deg)
            errors, _ = errors_db(known, large, endfire, 3 * radius_m, angles_deg)
            summary(f"clouds of {order} modes, {part}", errors, most)


def speed():
    for size, step_deg, order, most in ((73.5, 180 / 92, 90, 0.05), (159.5, 180 / 182, 180, 0.3)):
        antenna = exact.swarm(size * WAVE / (2 * np.pi), 4, 0)
        scan = exact.pedestal_scan(
            antenna, exact.DIPOLE, FREQ, 3 * antenna.radius_m, exact.belt(step_deg)
        )
        band = replace(scan.with_frequencies([0] * 16), freq_hz=FREQ - 1e3 * np.arange(16)[::-1])
        times_s = []
        for each in (scan, scan, scan, scan, band):
            began_s = time.process_time()
            assert far(each).expansion.modes.order == order
            times_s.append((time.process_time() - began_s) / len(each.freq_hz))
        report(f"{order} modes: one frequency, with its table to make", times_s[0], "s")
        report("    with its table made", min(times_s[1:4]), "s", most)
        report("    each of 16 frequencies", times_s[4], "s", most)


def dead_elements():
    """Each of the 100 in turn. The readings are linear, so one element's are taken from all."""
    panel, places_m = (
        exact.panel(FREQ),
        np.column_stack(exact.grid(*2 * [np.arange(-20, 21) * WAVE / 2])),
    )

    def on_plane(antenna):
        points_m = np.insert(places_m, 2, 3 * WAVE, axis=1)
        poses = [np.column_stack([exact.Z, np.cross(up, exact.Z), up]) for up in (exact.X, exact.Y)]
        turned = antenna.turned(np.array([exact.Y, exact.Z, exact.X]))
        read = [exact.coupling(turned, exact.DIPOLE, FREQ, points_m, p[None]) for p in poses]
        scan = planar_scan("plane", places_m, np.array([FREQ]), np.array(read)[..., None], 3 * WAVE)
        return replace(scan, geometry=replace(scan.geometry, aperture_m=5 * WAVE))

    def on_belt(elevation_deg):
        return lambda a: exact.pedestal_scan(
            a, exact.DIPOLE, FREQ, 0.6, exact.belt(5, elevation_deg)
        )

    for name, scan_of, every in (
        ("sphere", on_belt(90), 1),
        ("±45°", on_belt(45), 1),
        ("plane", on_plane, 3),
    ):
        whole, found, wrong, how = (
            scan_of(panel),
            0,
            0,
            "planar" if name == "plane" else "spherical",
        )
        sound = aperture_field(process(exact.with_noise(whole), correct=how)).hole
        for n in range(0, 100, every):
            lost = scan_of(exact.Sources(*(part[n : n + 1] for part in panel))).channels
            scan = exact.with_noise(whole.with_channels(whole.channels - lost), seed=n)
            if hole := aperture_field(process(scan, correct=how)).hole:
                there = np.abs([hole.across_m, hole.up_m] - panel.at_m[n, 1:]).max() < WAVE / 4
                found, wrong = found + there, wrong + (not there)
        report(f"dead element, {name}: found in its place, of {len(range(0, 100, every))}", found)
        report("    put elsewhere, or seen in a sound panel", wrong + (sound is not None), most=0)


def limits():
    """How often the budget's band holds the truth, with its errors drawn as it assumes them."""
    probe, held = exact.horn(0.06, 3), []
    tolerances = Tolerances(pointing_deg=0, alignment_deg=0, drift_db=0, phase_deg=4)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        antenna = exact.panel(FREQ, 9, 7, steer_deg=rng.uniform(-10, 10, 2))
        antenna = exact.swarm(0.13, 20, seed) if seed % 2 else antenna
        distance_m = 0.6 + rng.normal(0, WAVE / 4)
        scan = exact.with_noise(
            exact.pedestal_scan(antenna, probe, FREQ, distance_m, exact.belt(6, 48))
        )
        scan = replace(scan, geometry=replace(scan.geometry, distance_m=0.6))
        bend = np.exp(1j * rng.normal(0, np.radians(2), 17)).repeat(60)[:, None]
        width_deg = exact.beamwidth_deg(probe, FREQ) * (1 + rng.normal(0, 0.05))
        found = far(
            scan.with_channels(scan.channels * bend), probe_beamwidth_deg=width_deg, step_deg=2
        )
        inside = []
        for cut in ("horizontal", "vertical"):
            band = budget(found, cut=cut, tolerances=tolerances)
            true = exact.far_field(antenna, FREQ, found.directions.toward[found.select(cut).rows])
            true_db = 20 * np.log10(np.linalg.norm(true, axis=1) + 1e-15)
            inside += [*((band.low_db <= true_db) & (true_db <= band.high_db))]
        held.append(100 * np.mean(inside))
    report("the 95% band holds the truth: mean", np.mean(held), "%")
    report("    poorest antenna", min(held), "%")


def real_data():
    folder = SHARED_DATA / "near-field"
    for name, expected_dbi in (("8d000GHz", 27.8), ("18d000GHz", 35.5)):
        scan = rangectl.read(next(folder.glob(f"sphere*/*_{name}*")))
        for aperture_m in (0.72, None):
            found = far(replace(scan, geometry=replace(scan.geometry, aperture_m=aperture_m)))
            title = f"reflector at {name}, size {'given' if aperture_m else 'found'}"
            report(
                title,
                sphere_metrics(found).directivity_dbi,
                "dBi",
                expected_dbi + 0.2,
                expected_dbi - 0.2,
            )
        report("    its picture's width", aperture_field(found).size_m[0], "m")
    modes, cuts = (
        rangectl.read(folder / f"sph-grasp/center_element_rhcp_excited_q.{s}")
        for s in ("sph", "cut")
    )
    apart = modes.components[:, modes.theta_phi_deg[:, 1] % 5 == 0] - cuts.components
    report(
        "GRASP's .sph against its .cut",
        20 * np.log10(np.abs(apart).max() / np.abs(cuts.response).max()),
        "dB",
    )


def chain(folder):
    """Drivers, room, gate, transform and calibration, against a panel's closed form."""
    examples = examples_folder() / "near-field"
    belt = {"driver": "compumotor", "elevation_limits": [-48, 48]}
    office = {"size": ["7 m", "5 m", "2.8 m"], "reverberation": "20 ns"}
    other = {"columns": 12, "rows": 7, "dead": [[9, 2]]}
    for title, most, pedestal, room, shape, points in [
        ("the demo: a sphere among specular walls", -45, None, {}, {}, 101),
        ("another panel and room, a ±48° belt", -45, belt, office | {"diffuse": False}, other, 201),
        ("the same in a diffuse office", None, belt, office | {"diffuse": True}, other, 201),
    ]:
        table = read_toml(examples / "range.toml")
        scene = table["simulation"]
        table["positioner"], scene["room"] = pedestal or table["positioner"], scene["room"] | room
        scene["antenna"] |= shape | {"ringing_db": -300}
        radii = {"azimuth_radius": "0 m", "elevation_radius": "0 m"}
        scene["standard"] = {"aperture": "4 cm", "gain_dbi": 8, **radii}
        own = scene["antenna"]
        antenna = exact.panel(FREQ, own["columns"], own["rows"], own["dead"], edge=10 ** (-8 / 20))
        with Bench(Range.parse(table)) as bench:
            plan = load_plan(examples / "plan.toml").changed({"sweep.points": points})
            plan = near_field_plan(plan, bench, plan.sweep.wanted)[0]
            standard = measure_standard(
                bench, plan, GainTable(freq_hz=np.empty(0), gain_dbi=np.array([8.0])), ""
            )
            measure(bench, plan, folder / "chain.run", overwrite=True)
        scan = with_calibration(rangectl.read(folder / "chain.run"), standard)
        scale = np.sqrt(own["efficiency"] / exact.mean_power(antenna, FREQ))
        antenna = antenna._replace(
            electric=scale * antenna.electric, magnetic=scale * antenna.magnetic
        )
        antenna = antenna.turned(exact.ROLLED) if scan.geometry.rolls else antenna
        for gate in ("auto", "off"):
            how = NearField(freq_hz=(FREQ,), step_deg=2)
            found = process(scan, gate, correct="spherical", near_field=how)
            *axes, toward = exact.unit_vectors(*found.directions.theta_phi_deg.T)
            true = (np.array(axes) * exact.far_field(antenna, FREQ, toward)).sum(axis=2)
            # One constant is fitted, for the cables' phase. The gain is judged apart from it.
            read = found.components[..., 0]
            fitted = found.scaled(np.vdot(read, true) / np.vdot(read, read), "dBi")
            error_db = exact.worst_error_db(fitted, antenna)
            report(f"{title}, gate {gate}", error_db, "dB", most if gate == "auto" else None)
            if gate == "auto":
                gain_db = sphere_metrics(found).peak_db - 20 * np.log10(
                    np.linalg.norm(true, axis=0).max()
                )
                report("    error in gain", gain_db, "dB", 0.1, -0.1)
                report(
                    "    total efficiency, of 80%",
                    10 ** (2 + sphere_metrics(found).average_db / 10),
                    "%",
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        parts = {
            "speed": speed,
            "exact": against_exact_fields,
            "dead": dead_elements,
            "limits": limits,
            "real": real_data,
            "chain": lambda: chain(Path(temporary)),
        }
        for part in sys.argv[1:] or parts:
            if part in ("exact", "real") and not REFERENCE.exists():
                print(f"{part}: its files are not here")
            else:
                parts[part]()
