"""Polarisation bases, for the time factor exp(+jωt).

Fields are (2, angles, frequencies), with Eθ first and Eφ second.
"""

import numpy as np

from rangectl.core.arrays import Complexes, Floats


def to_ludwig3(fields: Complexes, phi_deg: Floats) -> Complexes:
    """The components along x and y at θ = 0, carried over the sphere by Ludwig's third rule."""
    cos, sin = np.cos(np.radians(phi_deg))[:, None], np.sin(np.radians(phi_deg))[:, None]
    return np.array([fields[0] * cos - fields[1] * sin, fields[0] * sin + fields[1] * cos])


def from_ludwig3(fields: Complexes, phi_deg: Floats) -> Complexes:
    return to_ludwig3(fields, -phi_deg)


def to_circular(fields: Complexes) -> Complexes:
    """The right-hand and left-hand components of an outgoing wave, as the IEEE defines them."""
    return np.array([fields[0] + 1j * fields[1], fields[0] - 1j * fields[1]] / np.sqrt(2))


def from_circular(fields: Complexes) -> Complexes:
    return np.array([fields[0] + fields[1], 1j * (fields[1] - fields[0])] / np.sqrt(2))


def total_field(fields: Complexes, phi_deg: Floats) -> Complexes:
    """The whole field's magnitude, with the phase of its strongest linear component."""
    linear = np.concatenate([to_ludwig3(fields, phi_deg), fields])
    strongest = linear[np.argmax(np.nansum(np.abs(linear) ** 2, axis=(1, 2)))]
    return np.asarray(np.linalg.norm(fields, axis=0) * np.exp(1j * np.angle(strongest)))
