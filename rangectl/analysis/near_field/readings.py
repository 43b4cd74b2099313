"""A scan's readings as two field components, and the axis that its antenna looks along."""

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.errors import InputError
from rangectl.core.geometry import spherical_angles
from rangectl.core.polarisation import from_ludwig3
from rangectl.core.scan import Scan

ONE_POLARISATION = (
    "Only one polarisation was read, and the other is taken as zero. That serves a linear antenna "
    "near its beam; a slanted, circular or irregular one needs both. If a table holds V and H, "
    "give --column both."
)


def require_phase(scan: Scan) -> None:
    if not scan.has_phase:
        raise InputError(
            f"{scan.name} has no phase, and a field cannot be carried to another distance without.",
            "Measure magnitude and phase with a vector analyzer.",
        )
    if np.isnan(scan.freq_hz[0]):
        raise InputError(f"{scan.name} does not state its frequency.", "Give it with --freq.")


def beam_axis(scan: Scan) -> Floats:
    """Whichever way along x, y or z the most power goes. On a pedestal, the boresight is x."""
    if scan.geometry.rolls or not scan.directions.is_spherical:
        return scan.geometry.boresight
    toward, power = scan.directions.toward, np.nansum(np.abs(scan.response) ** 2, axis=1)
    mean = (power * np.hypot(toward[:, 0], toward[:, 1])) @ toward
    along = int(np.argmax(np.abs(mean)))
    return np.asarray(np.eye(3)[along] * (np.sign(mean[along]) or 1))


def planned_theta_deg(scan: Scan) -> Floats:
    directions = scan.directions
    if directions.is_spherical:
        return directions.theta_phi_deg[:, 0]
    return spherical_angles(*directions.planned_deg.T)[0]


def lone_polarisation(scan: Scan) -> Floats:
    """(2, points): the θ̂ and φ̂ parts of what a scan of one polarisation reads."""
    directions = scan.directions
    if not directions.is_spherical:
        way = np.where(np.cos(np.radians(scan.elevation_deg)) < 0, 1.0, -1.0)
        return np.outer([1, 0] if scan.source_polarisation == "vertical" else [0, 1], way)
    along_theta = np.outer([1.0, 0], np.ones(len(scan)))
    if not beam_axis(scan)[2]:
        return along_theta
    return from_ludwig3(along_theta[..., None].astype(complex), directions.theta_phi_deg[:, 1])[
        ..., 0
    ].real


def two_components(scan: Scan) -> Complexes:
    """(2, points, frequencies), against `directions.theta_phi_deg`."""
    if (fields := scan.e_theta_phi) is not None:
        return fields
    if scan.directions.is_spherical and beam_axis(scan)[2] and not _is_co_polar(scan):
        raise InputError(
            f"{scan.name} rolls the antenna in front of one polarisation, which reads half of its "
            "field.",
            'Measure both, with polarisation.second = "prompt" or "channel".',
        )
    return np.asarray(lone_polarisation(scan)[..., None] * scan.response)


def _is_co_polar(scan: Scan) -> bool:
    """Round a pole, Eθ or Eφ changes sign, and a co-polar reading does not."""
    theta_deg, phi_deg = scan.directions.theta_phi_deg.T
    field = np.nan_to_num(scan.response[:, scan.frequency_index()])
    near = np.abs(theta_deg) <= np.quantile(np.abs(theta_deg), 0.1)
    phi = np.radians(phi_deg[near])
    steady, turning = (
        np.linalg.norm(terms @ np.linalg.lstsq(terms, field[near])[0])
        for terms in (np.ones((len(phi), 1)), np.column_stack([np.cos(phi), np.sin(phi)]))
    )
    return not scan.geometry.rolls and bool(steady > turning)
