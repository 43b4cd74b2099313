"""How one antenna's spherical modes reach another, a distance R along the z axis.

With F the sender's far field, and G what the other reads of a unit plane wave that travels each
way, the reading is exp(−jkR)/R · ∮ F·G T dΩ/4π. T(ψ) = Σ (2l + 1)·Bₗ(kR)·Pₗ(cos ψ) is the
translation operator of the fast multipole method, where Bₗ is the outgoing spherical Hankel
function over its far form. Far off, Bₗ is 1, and T picks out the one plane wave along z.
"""

import numpy as np

from rangectl.core.arrays import Complexes, Floats


def bends(highest: int, kr: Floats) -> Complexes:
    """Bₗ as (highest + 1, frequencies), by the upward recurrence, which is stable for it."""
    bend = np.ones((highest + 1, len(kr)), dtype=complex)
    bend[1] -= 1j / kr
    for order in range(1, highest):
        bend[order + 1] = bend[order - 1] - 1j * (2 * order + 1) / kr * bend[order]
    return bend


def translations(order: int, bend: Complexes, cosines: Floats) -> Complexes:
    """T for each n, as (N, ψ, frequencies). `bend` runs to N + L, with L the receiver's order.

    Only the terms with |l − n| ≤ L couple, and the higher ones grow without bound.
    """
    reach = len(bend) - 1 - order
    weights = (2 * np.arange(len(bend)) + 1)[:, None] * bend
    legendre = np.polynomial.legendre.legvander(cosines, len(bend) - 1).T
    running = np.zeros((len(bend) + 1, len(cosines), bend.shape[1]), dtype=complex)
    np.cumsum(legendre[:, :, None] * weights[:, None], axis=0, out=running[1:])
    n = np.arange(1, order + 1)
    return np.asarray(running[n + reach + 1] - running[np.maximum(n - reach, 0)])
