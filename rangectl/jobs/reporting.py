"""What goes into a report."""

import hashlib
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from rangectl.analysis.efficiency import efficiency
from rangectl.analysis.near_field.aperture import aperture_field
from rangectl.analysis.polarisation import with_component
from rangectl.analysis.principal import cut_warnings, has_many_cuts, leading_cuts
from rangectl.analysis.sphere import sphere_metrics
from rangectl.analysis.summary import gate_lines, gate_summary
from rangectl.analysis.uncertainty import METRICS, Tolerances, budget
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.output import is_database
from rangectl.files.run_store import RunFile, utc_now
from rangectl.jobs import figures, metrics
from rangectl.jobs.match import match_of
from rangectl.jobs.reading import read_reference
from rangectl.jobs.result import Result
from rangectl.jobs.sphere_figures import aperture_result

if TYPE_CHECKING:
    from rangectl.plots.document import Section

_RANGE_DB = 40.0


@dataclass(frozen=True, kw_only=True)
class Contents:
    command: str  # what makes this report again
    title: str | None = None
    freq_hz: float | None = None
    cut: str | None = None
    predicted: Path | None = None  # to compare with
    design: Path | None = None  # to refit, and to compare with if nothing else is given
    s21_db: float | None = None
    tolerances: Tolerances | None = None
    plain: bool = False  # HTML with no scripts


def report(source: Path, raw: Scan, scan: Scan, out: Path, contents: Contents) -> Result:
    """Write the report of `source`, which reads as `raw` and processes to `scan`."""
    from rangectl.plots import document

    if out.suffix.lower() not in document.SUFFIXES:
        raise InputError(f"Cannot write a report as {out.name}.", "End it in .html or .pdf.")
    with tempfile.TemporaryDirectory() as folder:
        explorable = document.is_html(out) and not contents.plain
        writer = _Writer(source, raw, scan, contents, Path(folder), explorable)
        for part in (
            writer.sphere,
            writer.pattern,
            writer.blocks,
            writer.aperture,
            writer.polarisation,
            writer.gate,
            writer.fit,
            writer.provenance,
        ):
            part()
    warnings = tuple(dict.fromkeys(writer.warnings))
    simulated = (
        ["SIMULATED: no antenna was measured."] if scan.notes.get("range") == "simulated" else []
    )
    title = contents.title or scan.notes.get("antenna") or scan.name
    document.write_document(title, [*simulated, *warnings], writer.sections, out)
    values = {"out": out, "sections": [section.title for section in writer.sections]}
    return Result(values, [("Wrote", str(out))], warnings)


class _Writer:
    def __init__(
        self,
        source: Path,
        raw: Scan,
        scan: Scan,
        contents: Contents,
        folder: Path,
        explorable: bool,
    ) -> None:
        self.source, self.raw, self.scan, self.contents = source, raw, scan, contents
        self.folder, self.explorable = folder, explorable
        self.cuts = leading_cuts(scan, contents.freq_hz, contents.cut)
        self.where = (contents.freq_hz, self.cuts[0])
        self.sections: list[Section] = []
        self.warnings = list(scan.warnings)

    def add(self, title: str, rows: list[tuple[str, str]], *pictures: bytes) -> None:
        from rangectl.plots.document import Section

        self.sections.append(Section(title, rows, pictures))

    def picture(self, draw: Callable[[Path], object]) -> bytes:
        draw(self.folder / "picture.png")
        return (self.folder / "picture.png").read_bytes()

    def sphere(self) -> None:
        from rangectl.plots.maps import plot_map

        scan, freq_hz = self.scan, self.contents.freq_hz
        if has_many_cuts(scan):
            found = sphere_metrics(scan, freq_hz)
            self.warnings += found.warnings
            self.add(
                "Peak and directivity",
                metrics.sphere_rows(scan, freq_hz, asdict(found)),
                self.picture(lambda path: plot_map(scan, path, freq_hz, _RANGE_DB, None)),
            )

    def pattern(self) -> None:
        from rangectl.plots import cuts, maps

        scan, freq_hz = self.scan, self.contents.freq_hz
        if figures.is_only_a_match(scan):
            return
        patterns = [scan.pattern(freq_hz, cut) for cut in self.cuts]
        main, trends = patterns[0], []
        if len(scan.freq_hz) > 2:
            trends = [self.picture(lambda path: maps.plot_trends([scan], path, main.cut, None))]
        if len(main.angle_deg) == 1:
            self.add("Level", [("Level", f"{main.level_db[0]:.2f} {main.unit}")], *trends)
            return
        budgets = [budget(scan, freq_hz, cut, self.contents.tolerances) for cut in self.cuts]
        results = [metrics.budget_result(*pair) for pair in zip(patterns, budgets, strict=True)]
        rows = []
        for pattern, found in zip(patterns, results, strict=True):
            at = f", {FREQUENCY.show(pattern.freq_hz, 6)}" if pattern.freq_hz else ""
            rows += [("Cut", pattern.cut + at), *found.rows[: len(METRICS)]]
        self.warnings += cut_warnings(self.cuts, [found.warnings for found in results])
        bands = [(limits.low_db, limits.high_db) for limits in budgets]
        banded = self.picture(
            lambda path: cuts.plot_cuts(
                patterns, path, style="rectangular", range_db=50, bands=bands
            )
        )
        self.add("Pattern and metrics", rows, banded)
        if self.explorable:
            from rangectl.plots.explorer import explorer

            live = explorer(scan, freq_hz, self.cuts, _RANGE_DB)
            self.sections[-1] = replace(self.sections[-1], interactive=live)
        note = (
            "Meaning",
            "The ± figures and the shaded band are 95% limits. "
            "They claim conformance to no standard.",
        )
        which = [("Cut", main.cut)] if len(patterns) > 1 else []
        self.add("Uncertainty budget", [*which, *results[0].rows[len(METRICS) :], note])
        plotted_hz = [f for f in scan.plotted_hz if scan.freq_hz[0] <= f <= scan.freq_hz[-1]]
        others = [scan.pattern(f, main.cut) for f in plotted_hz]
        if scan.planes:
            others = [scan.pattern(freq_hz, name) for name in scan.cuts()[:6]]
        polar = self.picture(lambda path: cuts.plot_cuts(others or patterns, path))
        self.add("Other views", [], polar, *trends)

    def blocks(self) -> None:
        """Whatever else `metrics` finds in the whole scan. The gate has a section of its own."""
        asked = figures.Asked(freq_hz=self.contents.freq_hz, cut=self.contents.cut)
        for key, block in figures.BLOCKS.items():
            if key != "gate" and (found := block(self.scan, asked)):
                self.add(key.capitalize(), list(found.rows), *self.pictures_of(key, found))
                self.warnings += found.warnings

    def pictures_of(self, key: str, found: Result) -> list[bytes]:
        from rangectl.plots.aperture import plot_efficiency
        from rangectl.plots.match import plot_match

        scan = self.scan
        if key == "match" and (match := match_of(scan)) and len(match.freq_hz) > 1:
            at_hz = found.values["frequency_hz"]
            return [self.picture(lambda path: plot_match(match, path, at_hz))]
        # Without a calibration there is no efficiency, but its picture still has the directivity.
        trend = "efficiency" if scan.unit == "dBi" else "transform"
        if key == trend and len(scan.freq_hz) > 1 and efficiency(scan) is not None:
            return [self.picture(lambda path: plot_efficiency(scan, path, None))]
        return []

    def aperture(self) -> None:
        from rangectl.plots.aperture import plot_aperture

        if self.scan.expansion is not None:
            field = aperture_field(self.scan, self.contents.freq_hz)
            found = aperture_result(field)
            self.warnings += found.warnings
            picture = self.picture(lambda path: plot_aperture(field, path, self.scan.name))
            self.add("Aperture", list(found.rows), picture)

    def polarisation(self) -> None:
        from rangectl.plots.cuts import plot_cuts

        if self.scan.is_polarised and self.scan.has_phase:
            found = metrics.polarisation_at_peak(self.scan, *self.where)
            names = ("rhcp", "lhcp") if found.values["axial_ratio_db"] < 10 else ("co", "cross")
            pair = [with_component(self.scan, name).pattern(*self.where) for name in names]
            picture = self.picture(
                lambda path: plot_cuts(pair, path, style="rectangular", range_db=50)
            )
            self.add("Polarisation at the peak", list(found.rows), picture)

    def gate(self) -> None:
        from rangectl.plots.delays import plot_delays

        rows, gating = gate_lines(gate_summary(self.scan, self.contents.freq_hz)), self.scan.gating
        if gating is None:
            self.add("Gate", rows)
            return
        # The echoes are shown as they were swept, and a transform makes cuts of its own.
        cut = self.cuts[0] if self.scan.expansion is None else leading_cuts(self.raw)[0]
        self.add(
            "Gate",
            rows,
            self.picture(lambda path: plot_delays(self.raw, gating, path, cut, 60, None)),
        )

    def fit(self) -> None:
        contents = self.contents
        reference = contents.predicted or contents.design
        if reference is None:
            return
        from rangectl.jobs import designing, fitting

        path, cuts = self.folder / "compared.png", (contents.cut, None)
        found = fitting.compare(self.scan, read_reference(reference), path, contents.freq_hz, cuts)
        self.add("Comparison", [("With", reference.name), *found.rows], path.read_bytes())
        self.warnings += found.warnings
        if contents.design is not None:
            folder = self.folder / "refit"
            folder.mkdir()
            found = fitting.refit(
                designing.read_design(contents.design),
                self.scan,
                folder,
                s21_db=contents.s21_db,
                freq_hz=contents.freq_hz,
                cut=contents.cut,
            )
            self.add(
                "Refit", list(found.rows), *(p.read_bytes() for p in sorted(folder.glob("*.png")))
            )
            self.warnings += found.warnings

    def provenance(self) -> None:
        scan, source = self.scan, self.source
        rows = [
            ("Points", f"{len(scan):,} angles by {len(scan.freq_hz):,} frequencies; {scan.band}")
        ]
        rows += [(key.replace("_", " ").capitalize(), text) for key, text in scan.notes.items()]
        rows += [
            (key[:-2].replace("_", " ").capitalize(), f"{length_m:.4g} m")
            for key, length_m in self.raw.geometry.lengths_m.items()
            if length_m is not None
        ]
        if scan.calibration is not None and scan.unit == "dBi":
            rows.append(("Standard", f"{scan.calibration.name}, {scan.calibration.measured_utc}"))
        self.add("Set-up", rows)
        made = [("Command", self.contents.command), ("Input", source.name)]
        if source.is_file():
            with source.open("rb") as file:
                made.append(("Its SHA-256", hashlib.file_digest(file, "sha256").hexdigest()))
            if is_database(source):
                with RunFile(source) as run:
                    checks, log = run.header().checks, run.log()
                if checks:
                    self.add(
                        "Range checks",
                        [(f"{c.check}: {c.level}".capitalize(), c.message) for c in checks],
                    )
                    self.add("Run log", [(utc[:19].replace("T", " "), text) for utc, text in log])
        made.append(
            ("Written", f"{utc_now()[:19]} UTC, by rangectl {metadata.version('rangectl')}")
        )
        self.add("To reproduce it", made)
