"""Return loss, VSWR and bandwidth, and gain beside realised gain: as values and as rows."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.gain import mismatch_loss_db
from rangectl.analysis.match import (
    USUAL_RETURN_LOSS_DB,
    Band,
    Match,
    antennas_own,
    matched_bands,
    vswr,
)
from rangectl.core.arrays import to_db
from rangectl.core.errors import InputError
from rangectl.core.formatting import show_number
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.jobs.result import Result

_FEWEST_IN_BAND = 4  # with fewer, a resonance's edges are out by a tenth of its width
# Under this, an error of 0.02 in |Γ| moves the mismatch loss by a quarter of a decibel or more.
_LEAST_RETURN_LOSS_DB = 3.0
_MOST_BANDS_SHOWN = 4


def own_match(scan: Scan) -> Match:
    """Raises if `scan` holds no reflection, or one that cannot be taken for the antenna's."""
    if scan.reflection is None:
        raise InputError(
            f"{scan.name} holds no reflection.",
            "Give an .s1p file, an .s2p with --column S11, or a run on a range with match.port.",
        )
    return antennas_own(scan.reflection, scan.geometry.aperture_m)


def match_of(scan: Scan) -> Match | None:
    """None where there are no figures to give."""
    try:
        return own_match(scan)
    except InputError:
        return None


def match_block(scan: Scan, freq_hz: float | None) -> Result | None:
    """Among a pattern's figures. A reflection that cannot serve gives only the reason."""
    if scan.reflection is None:
        return None
    try:
        return match_figures(scan, freq_hz)
    except InputError as error:
        values = {"return_loss_db": None, "vswr": None, "bandwidth_hz": None, "refused": str(error)}
        return Result(values, [("Match", "not known")], (str(error),))


def match_figures(
    scan: Scan, freq_hz: float | None = None, limit_db: float = USUAL_RETURN_LOSS_DB
) -> Result:
    """At the pattern's frequency; of a file, at its best. A band has `limit_db` or more."""
    match = own_match(scan)
    sizes = np.abs(match.reflection)
    best_hz = float(match.freq_hz[np.argmin(sizes)])
    if freq_hz is None and match.correction == "file":
        freq_hz = best_hz
    at_hz = float(scan.freq_hz[scan.frequency_index(freq_hz)])
    size = match.size_at(at_hz)
    bands = matched_bands(match, limit_db)
    # The band in which it is being used; or else the one in which it is at its best.
    band = next((b for f in (at_hz, best_hz) for b in bands if b.low_hz <= f <= b.high_hz), None)
    closed = band is not None and not (band.open_below or band.open_above)
    values: dict[str, Any] = {
        "frequency_hz": at_hz,
        "return_loss_db": -float(to_db(size)),
        "vswr": float(vswr(size)) if size < 1 else None,
        "mismatch_loss_db": float(mismatch_loss_db(size)) if size < 1 else None,
        "best_hz": best_hz,
        "best_return_loss_db": -float(to_db(sizes.min())),
        "band_return_loss_db": limit_db,
        "band": band and asdict(band),
        "bandwidth_hz": band.high_hz - band.low_hz if band and closed else None,
        "bands": [asdict(each) for each in bands],
        "correction": match.correction,
        "realised_gain_dbi": None,
        "gain_dbi": None,
        "refused": None,
    }
    warnings = list(match.warnings)
    if band and closed and band.points < _FEWEST_IN_BAND:
        warnings.append(
            f"The matched band holds only {band.points} of the sweep's frequencies, so its width "
            "and its best match are rough. Sweep more points."
        )
    if scan.unit == "dBi" and len(scan):
        realised_dbi = float(np.nanmax(to_db(scan.at_frequency(at_hz).response)))
        values["realised_gain_dbi"] = realised_dbi
        if values["return_loss_db"] >= _LEAST_RETURN_LOSS_DB:
            values["gain_dbi"] = realised_dbi + values["mismatch_loss_db"]
        else:
            warnings.append("So much is reflected here that only the realised gain can be told.")
    return Result(values, _rows(values, match, band, bands), tuple(warnings))


def _rows(
    values: dict[str, Any], match: Match, band: Band | None, bands: list[Band]
) -> list[tuple[str, str]]:
    def at(loss_key: str, freq_key: str) -> str:
        return f"{show_number(values[loss_key], ' dB', 1)} at {FREQUENCY.show(values[freq_key], 5)}"

    rows = [
        ("Return loss", at("return_loss_db", "frequency_hz")),
        ("VSWR", show_number(values["vswr"], "", 2)),
        ("Best match", at("best_return_loss_db", "best_hz")),
        (
            f"{values['band_return_loss_db']:g} dB band",
            _shown(band) if band else "none in the sweep",
        ),
    ]
    if others := [each for each in bands if each != band]:
        rows += [("Another band", _shown(each)) for each in others[: _MOST_BANDS_SHOWN - 1]]
        if (unshown := len(bands) - _MOST_BANDS_SHOWN) > 0:
            rows.append(("More bands", str(unshown)))
    rows.append(("Mismatch loss", show_number(values["mismatch_loss_db"], " dB", 2)))
    if values["realised_gain_dbi"] is not None:
        rows.append(("Realised gain", show_number(values["realised_gain_dbi"], " dBi", 2)))
        rows.append(("Gain", show_number(values["gain_dbi"], " dBi, without the mismatch", 2)))
    return [*rows, ("S11 corrected", match.basis)]


def _shown(band: Band) -> str:
    width_hz = band.high_hz - band.low_hz
    low, high = (FREQUENCY.show(edge_hz, 5) for edge_hz in (band.low_hz, band.high_hz))
    if band.open_below or band.open_above:
        below, above = (
            ("or below " if band.open_below else ""),
            ("or above" if band.open_above else ""),
        )
        edges = f"{low} {below}to {high} {above}".strip()
        return f"{edges}: wider than the {FREQUENCY.show(width_hz, 3)} that was swept of it"
    share = 2 * width_hz / (band.low_hz + band.high_hz)
    return f"{low} to {high}: {FREQUENCY.show(width_hz, 3)}, or {share:.1%}"


def write_match(scan: Scan, path: Path, freq_hz: float, limit_db: float) -> None:
    """The corrected reflection, as Touchstone or as a picture."""
    match = own_match(scan)
    if path.suffix.lower() == ".s1p":
        from rangectl.files.formats.touchstone import write_network

        comment = f"{scan.name}: S11, corrected {match.basis}"
        write_network(path, match.freq_hz, match.reflection[:, None, None], comment)
    else:
        from rangectl.plots.match import plot_match

        plot_match(match, path, freq_hz, limit_db, scan.name)
