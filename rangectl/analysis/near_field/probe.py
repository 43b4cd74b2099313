"""The probe: the antenna at the other end of the range, whose pattern weighs the near field.

It is taken as linear and of first order. With A and B its E- and H-plane patterns, 1 on its axis,

    (A + B)/2 = Σ sₙ·dⁿ₁₁(ψ),    (A − B)/2 = Σ tₙ·dⁿ₋₁₁(ψ),    n = 1…L.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY, LIGHT_M_PER_S
from rangectl.core.waves.coupling import bends, translations
from rangectl.core.waves.harmonics import frames, gauss_points

NARROWEST_DEG = 10.0  # such a probe would see too little of any antenna that it is close to
HUYGENS_DEG = 131.0  # the beam of (1 + cos ψ)/2
_HORN_DEG = 58.0  # a square horn's mean beamwidth, times its side in wavelengths
_WELL_FITTED = 10 ** (-90 / 20)
_NEAR_BAND = 0.1  # a file's pattern serves for frequencies this far beyond its own


@dataclass(frozen=True)
class Probe:
    words: str  # how it was described
    series: Callable[[float], Complexes]  # s and t as (2, L), at a frequency
    beamwidth_deg: Callable[[float], float | None]
    doubt: float = 0.1  # the 95% limit of its beamwidth, as a share

    def responses(self, order: int, freq_hz: Floats, distance_m: float) -> Complexes:
        """α and β as (2, N, frequencies): it reads the mode a± as α·a± + β·a∓.

        α = ½∫ dⁿ₁₁·(A + B)/2·Tₙ·sin ψ dψ, and β is the same with dⁿ₋₁₁ and (A − B)/2.
        """
        series = [self.series(each_hz) for each_hz in freq_hz.tolist()]
        reach = max(each.shape[1] for each in series)
        cosines, weights = gauss_points(order + reach + 1)
        basis = _basis(max(order, reach), np.arccos(cosines))
        found = np.empty((2, order, len(freq_hz)), dtype=complex)
        for column, each in enumerate(series):
            own = each.shape[1]
            kr = 2 * np.pi * freq_hz[[column]] / LIGHT_M_PER_S * distance_m
            moved = translations(order, bends(order + own, kr), cosines)[..., 0]
            halves = np.einsum("hn,hnp->hp", each, basis[:, :own]) * weights / 2
            found[..., column] = np.einsum("hnp,hp,np->hn", basis[:, :order], halves, moved)
        return found

    def cuts(self, freq_hz: float, psi_rad: Floats) -> Complexes:
        """A and B."""
        series = self.series(freq_hz)
        mean, half = np.einsum("hn,hnp->hp", series, _basis(series.shape[1], psi_rad))
        return np.array([mean + half, mean - half])


def _basis(order: int, psi_rad: Floats) -> Floats:
    """dⁿ₁₁ and dⁿ₋₁₁ as (2, N, angles), from Legendre's polynomials and their slopes."""
    cos, n = np.cos(psi_rad), np.arange(1, order + 1)[:, None]
    legendre = np.polynomial.legendre.legvander(cos, order).T
    slope = np.zeros_like(legendre)
    slope[1] = 1
    for degree in range(2, order + 1):
        slope[degree] = slope[degree - 2] + (2 * degree - 1) * legendre[degree - 1]
    share = slope[1:] / (n * (n + 1))
    return np.array([(1 - cos) * share + legendre[1:], (1 + cos) * share - legendre[1:]])


def dipole_probe() -> Probe:
    """Reads the electric field itself: A = cos ψ and B = 1."""
    return Probe("a small dipole", lambda _: np.array([[1], [-1]], complex), lambda _: None)


def beam_probe(beamwidth_deg: float) -> Probe:
    if not NARROWEST_DEG <= beamwidth_deg <= 360:
        raise InputError(
            f"A probe's beam of {beamwidth_deg:g}° is not from {NARROWEST_DEG:g}° to 360°.",
            "Give its whole width at −3 dB, as the mean of its two planes.",
        )
    series = _beam_series(beamwidth_deg)
    return Probe(f"a beam of {beamwidth_deg:g}°", lambda _: series, lambda _: beamwidth_deg)


def horn_probe(side_m: float) -> Probe:
    def width_deg(freq_hz: float) -> float:
        """The aperture's beam and that of each element of it, both taken as Gaussian."""
        own_deg = _HORN_DEG * LIGHT_M_PER_S / freq_hz / side_m
        return max(float((own_deg**-2 + HUYGENS_DEG**-2) ** -0.5), NARROWEST_DEG)

    return Probe(f"a horn of {side_m:.3g} m", lambda f: _beam_series(width_deg(f)), width_deg, 0.25)


def _beam_series(beamwidth_deg: float) -> Complexes:
    """A = B = ((1 + cos ψ)/2)^q. Only a whole q has a finite order, so two are mixed."""
    at_edge = (1 + np.cos(np.radians(min(beamwidth_deg, HUYGENS_DEG) / 2))) / 2
    low = max(int(np.log(0.5) / 2 / np.log(at_edge)), 1)
    share = np.clip((1 - 0.5**0.5 / at_edge**low) / (1 - at_edge), 0, 1)
    cosines, weights = gauss_points(low + 2)
    beam = ((1 + cosines) / 2) ** low * (1 - share * (1 - cosines) / 2)
    mean = _basis(low + 1, np.arccos(cosines))[0] @ (beam * weights) * (np.arange(low + 1) + 1.5)
    # The last terms of a narrow beam are rounding, which a short range would magnify.
    mean = mean[: np.flatnonzero(np.abs(mean) > 1e-10).max() + 1]
    return np.array([mean, 0 * mean], dtype=complex)


def file_probe(scan: Scan) -> Probe:
    """From any pattern: a sphere, two planes or one cut. Its phase refers to the probe's place."""
    fitted: dict[int, tuple[Complexes, float]] = {}

    def nearest(freq_hz: float) -> tuple[Complexes, float]:
        low_hz, high_hz = scan.freq_hz[0] * (1 - _NEAR_BAND), scan.freq_hz[-1] * (1 + _NEAR_BAND)
        if freq_hz < low_hz or freq_hz > high_hz:
            raise InputError(
                f"The probe's pattern, {scan.name}, is for {scan.band}, and not for "
                f"{FREQUENCY.show(freq_hz, 4)}.",
                "Give one for that frequency, choose another with --freq, or give its beamwidth.",
            )
        column = int(np.argmin(np.abs(np.nan_to_num(scan.freq_hz) - freq_hz)))
        if column not in fitted:
            fitted[column] = _fitted_series(scan.name, *_co_polar(scan.with_frequencies([column])))
        return fitted[column]

    words = f"the pattern {scan.name}" + ("" if scan.has_phase else ", without phase")
    return Probe(words, lambda f: nearest(f)[0], lambda f: nearest(f)[1], 0.03)


def _co_polar(scan: Scan) -> tuple[Floats, Floats, Complexes]:
    """ψ from the axis nearest its peak, χ from its E-plane, and the field along Ludwig's axis."""
    present = ~np.isnan(scan.response[:, 0])
    toward, field = scan.directions.toward[present], scan.response[present, 0]
    peak = int(np.argmax(np.abs(field)))
    along = int(np.argmax(np.abs(toward[peak])))
    axis = np.eye(3)[along] * np.sign(toward[peak, along])
    electric, fields = np.eye(3)[0 if along == 2 else 2], scan.e_theta_phi
    if fields is not None and scan.has_phase:
        bases = frames(*scan.directions.theta_phi_deg[present].T)[:2]
        vectors = np.einsum("kp,kpc->pc", fields[:, present, 0], bases)
        on_axis = vectors[peak] - axis * (axis @ vectors[peak])
        electric = (on_axis / np.sqrt(on_axis @ on_axis + 1e-300)).real
        if abs(on_axis @ on_axis) < 0.9 * np.linalg.norm(on_axis) ** 2:
            raise InputError(
                f"The probe {scan.name} is not linearly polarised.", "Measure with a linear probe."
            )
        electric /= np.linalg.norm(electric)
        lean = (toward @ electric / np.maximum(1 + toward @ axis, 1e-12))[:, None]
        field = (vectors * (electric - lean * (toward + axis))).sum(axis=1)
    behind = toward @ axis < -1 + 1e-9  # where Ludwig's axes have no direction
    chi = np.arctan2(toward @ np.cross(axis, electric), toward @ electric)
    return np.arccos(np.clip(toward @ axis, -1, 1))[~behind], chi[~behind], field[~behind]


def _fitted_series(name: str, psi: Floats, chi: Floats, co: Complexes) -> tuple[Complexes, float]:
    """co = (A + B)/2 + cos 2χ·(A − B)/2, with the fewest terms that fit; and its beamwidth.

    Every further term costs accuracy at short range, where its noise is magnified.
    """
    level_db = to_db(co) - to_db(co).max()
    if len(psi) < 8 or psi.min() > np.radians(10) or level_db[psi.argmin()] < -1:
        raise InputError(
            f"{name} does not show a beam along one of its axes.",
            "Give the probe's pattern with its boresight on x or z, or give its beamwidth.",
        )
    planes = np.abs(np.sin(2 * chi)) * np.sin(psi) < 1e-3
    if min(np.count_nonzero(planes & (way * np.cos(2 * chi) > 0)) for way in (1, -1)) > 8:
        psi, chi, co, level_db = psi[planes], chi[planes], co[planes], level_db[planes]
    width_deg = 2 * float(np.degrees(psi[np.argmin(np.abs(level_db + 3))]))
    most = min(int(8 + 400 / max(width_deg, NARROWEST_DEG)), len(np.unique(psi.round(3))) - 1)
    plane, weight = np.cos(2 * chi), 0.6 + 0.4 * np.cos(psi)  # the antenna is in front of it
    if np.ptp(plane[psi > 1e-3]) < 1:  # one cut cannot tell the planes apart
        plane = 0 * plane
    basis = _basis(most, psi) * np.array([weight, weight * plane])[:, None]
    wanted, trials = co / co[psi.argmin()] * weight, []
    for order in range(1, most + 1):
        design = basis[:, :order].reshape(2 * order, -1).T
        normal = design.T @ design
        series = np.linalg.solve(
            normal + 1e-9 * normal[0, 0] * np.eye(2 * order), design.T @ wanted
        )
        trials.append((np.linalg.norm(design @ series - wanted) ** 2 / len(psi), series))
    # Akaike's rule: a term is worth its place if it takes up more than twice the noise's share.
    cost = max(2 * trials[-1][0] / len(psi), _WELL_FITTED**2)
    series = min(trials, key=lambda trial: trial[0] + cost * len(trial[1]))[1].reshape(2, -1)
    return series / series[0].sum(), width_deg
