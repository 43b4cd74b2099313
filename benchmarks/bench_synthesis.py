"""The synthesis methods side by side, on all cores."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from common import report, timed
from rangectl.files.examples import examples_folder
from rangectl.files.toml import read_toml
from rangectl.synthesis.kinds import synthesise
from rangectl.synthesis.line import shaped
from rangectl.synthesis.outcome import Outcome, prepare_worker


def solved(spec: dict) -> tuple[float, Outcome]:
    """The time includes starting the processes."""

    def work() -> Outcome:
        with ProcessPoolExecutor(initializer=prepare_worker) as pool:
            return synthesise(spec, "", pool)

    return timed(work)


def travelling_wave() -> None:
    spec, times_s = read_toml(examples_folder() / "travelling-wave-spec.toml"), {}
    refined = solved(spec | {"model": "refined", "method": "direct"})[1]
    report("direct, refined model: efficiency", 100 * refined.metrics["efficiency"], "%")
    spec["model"] = "thesis"  # which the published figures are for
    targets = {"woodward": (48.9, 46.9), "alakija": (None, 73.4), "direct": (None, 84)}
    for method, target in targets.items():
        times_s[method], outcome = solved(spec | {"method": method})
        pattern, held = outcome.design.pattern(np.arange(-90, 90.1, 0.5)), method == "alakija"
        lobes_db = pattern.level_db[(pattern.angle_deg >= 4) | (pattern.angle_deg <= -50)].max()
        report(f"{method}: efficiency", 100 * outcome.metrics["efficiency"], "%", *target)
        report("    rms error", outcome.metrics["rms_error_db"], "dB", 1 if held else None)
        report("    sidelobes", lobes_db, "dB", -18.5 if held else None)
        report("    time", times_s[method], "s", times_s["alakija"] if method == "direct" else None)
    front = solved(spec | {"front_ripples_db": [0.5, 2]})[1].curves["front"].columns
    for ripple_db, efficiency, least in zip(*front.values(), (80.5, 86.5), strict=True):
        report(f"direct at ±{ripple_db:g} dB: efficiency", 100 * efficiency, "%", least=least)


def narrowest_nulls() -> None:
    spec = read_toml(examples_folder() / "cylinder-nulls-spec.toml")
    for element, most_deg in (("circumferential-patch", 9.4), ("axial-patch", 9.3), ("dipole", 8)):
        time_s, outcome = solved(spec | {"element": element})
        report(f"narrowest null, {element}", outcome.metrics["widths_deg"][0], "°", most_deg)
        report(
            "    gain lost against the constrained design", outcome.metrics["gain_cost_db"], "dB"
        )
        report(
            "    depth under 0.2 dB and 2° errors",
            outcome.metrics["depths_under_errors_db"][0],
            "dB",
        )
        report("    time", time_s, "s", 30)


def rows() -> None:
    small = read_toml(examples_folder() / "shaped-beam-spec.toml")
    large = small | {"elements": 80, "width_deg": 71, "ripple_db": 0.25, "sidelobe_db": -40}
    for spec, ratio, most_s in ((small, 1.65, 1), (large, 2.35, 10)):
        time_s, outcome = solved(spec)
        genetic = [
            solved(spec | {"roots": "genetic", "seed": n})[1].metrics["adjacent_ratio"]
            for n in range(20)
        ]
        report(
            f"flat beam of {spec['elements']}: adjacent ratio",
            outcome.metrics["adjacent_ratio"],
            "",
            ratio,
        )
        report("    by the genetic search, median of 20", np.median(genetic))
        report("    time", time_s, "s", most_s)
    report(
        "    time to converge alone",
        timed(lambda: shaped.shape_beam(shaped.ShapedSpec.parse(large)))[0],
        "s",
        2,
    )
    fill = solved(read_toml(examples_folder() / "null-fill-spec.toml"))[1].metrics
    report("null fill: taper", fill["taper_db"], "dB", least=-19.6)
    report("    by the published rule", fill["taper_paper_rule_db"], "dB")


if __name__ == "__main__":
    travelling_wave()
    narrowest_nulls()
    rows()
