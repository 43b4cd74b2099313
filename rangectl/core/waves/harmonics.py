"""Vector spherical harmonics, in circular components. The time factor is exp(+jωt).

A far field has the two hands F± = (Fθ ∓ jFφ)/√2, and each is a series of orthonormal terms:

    F± = Σₙ Σₘ a±ₙₘ · Y±ₙₘ(θ) · exp(jmφ),    Y±ₙₘ = √((2n + 1)/4π) · dⁿₘ,±₁(θ),

for n = 1…N and |m| ≤ n, where d is Wigner's function. Coefficients are (2, 2N + 1, N, columns):
the hand, m + N and n − 1. A spectrum, which is summed over n, has rings of θ in place of n.
"""

import functools

import numpy as np

from rangectl.core.arrays import Complexes, Floats
from rangectl.core.polarisation import from_circular, to_circular

MOST_ORDERS = 400  # whose table takes a gigabyte
_FEW_RINGS = 3


def to_hands(fields: Complexes) -> Complexes:
    """F₊ and F₋, the left hand and the right, from Fθ and Fφ."""
    return to_circular(fields)[::-1]


def from_hands(hands: Complexes) -> Complexes:
    return from_circular(hands[::-1])


def order_for(size: float) -> int:
    """The highest n that matters, to some −80 dB, for sources within kr = `size`."""
    return int(np.ceil(size + max(10, 3.6 * np.cbrt(size))))


@functools.lru_cache(maxsize=16)
def gauss_points(count: int) -> tuple[Floats, Floats]:
    """The cosines and weights of Gauss and Legendre's rule, which are shared: do not alter them."""
    return np.polynomial.legendre.leggauss(count)


def wigner_d(order: int, theta_rad: Floats, mu: int = 1) -> Floats:
    """dⁿₘμ(θ) as (2N + 1, N, angles). θ may be negative, or over π.

    Each m starts from the closed form at n = max(|m|, |μ|), and rises by the three-term recurrence.
    """
    from scipy.special import gammaln

    m = np.arange(-order, order + 1)[:, None]
    sines, cosines = np.abs(m - mu), np.abs(m + mu)
    half_sin, half_cos, cos = np.sin(theta_rad / 2), np.cos(theta_rad / 2), np.cos(theta_rad)
    # In logarithms, since the binomial overflows where the powers underflow.
    logs = (gammaln(sines + cosines + 1) - gammaln(sines + 1) - gammaln(cosines + 1)) / 2
    negative = (m > mu) & (sines % 2 == 1)
    for base, power in ((half_sin, sines), (half_cos, cosines)):
        logs = logs + power * np.log(np.maximum(np.abs(base), 1e-300))
        negative = negative ^ ((base < 0) & (power % 2 == 1))
    # Far smaller starts never rise to matter, and subnormal numbers are slow.
    start = np.where(logs > -600, np.exp(np.maximum(logs, -600)), 0.0) * np.where(negative, -1, 1)
    table = np.zeros((2 * order + 1, order, len(theta_rad)))
    before, last = np.zeros((2, *start.shape))
    for n in range(abs(mu), order + 1):
        inner, low = slice(order - n + 1, order + n), n - 1
        if n == abs(mu):
            last[order - n : order + n + 1] = start[order - n : order + n + 1]
        else:
            k = m[inner]
            scale = (low or 1) * np.sqrt((n**2 - k**2) * (n**2 - mu**2))
            before[inner] *= -n * np.sqrt((low**2 - k**2) * (low**2 - mu**2)) / scale
            before[inner] += (n * (low or 1) * cos - k * mu) * ((2 * n - 1) / scale) * last[inner]
            before, last = last, before
            last[[order - n, order + n]] = start[[order - n, order + n]]
        if n:
            table[order - n : order + n + 1, n - 1] = last[order - n : order + n + 1]
    return table


class Harmonics:
    """Y₊ on some rings of θ. It is the same at every frequency, and gives Y₋ by symmetry."""

    def __init__(self, table: Floats) -> None:
        self.table = table  # (2N + 1, N, rings)
        self.order = table.shape[1]

    @classmethod
    def on(cls, order: int, theta_deg: Floats) -> "Harmonics":
        # A few rings are quick to make, and must not push the large tables out of the cache.
        make = _table if len(theta_deg) > _FEW_RINGS else _table.__wrapped__
        return cls(make(order, (np.round(theta_deg, 6) + 0.0).tobytes()))

    def up_to(self, order: int) -> "Harmonics":
        return Harmonics(self.table[central(self.order, order), :order])

    def summed(self, coefficients: Complexes) -> Complexes:
        """The spectrum Σₙ a·Y."""
        return unpaired(self.table.transpose(0, 2, 1) @ paired(coefficients))

    def projected(self, spectrum: Complexes) -> Complexes:
        """The adjoint of `summed`: Σ spectrum·Y over the rings."""
        return unpaired(self.table @ paired(spectrum))


@functools.lru_cache(maxsize=2)
def _table(order: int, packed_deg: bytes) -> Floats:
    table = wigner_d(order, np.radians(np.frombuffer(packed_deg)))
    scales = np.sqrt((2 * np.arange(1, order + 1) + 1) / (4 * np.pi))
    for n, scale in enumerate(scales, 1):
        table[order - n : order + n + 1, n - 1] *= scale
    return table


def central(order: int, smaller: int) -> slice:
    """Where |m| ≤ `smaller`, among m = −`order`…`order`."""
    return slice(order - smaller, order + smaller + 1)


def paired(hands: Complexes) -> Floats:
    """Both hands as real columns (2N + 1, rows, 4·columns) for Y₊, by Y₋ₙₘ = −(−1)ᵐ·Y₊ₙ,₋ₘ."""
    m = np.arange(hands.shape[1]) - hands.shape[1] // 2
    mirrored = hands[1, ::-1] * np.where(m % 2, 1.0, -1.0)[:, None, None]
    return np.ascontiguousarray(np.concatenate([hands[0], mirrored], -1), complex).view(float)


def unpaired(columns: Floats) -> Complexes:
    """The two hands, from what Y₊ made of `paired` columns."""
    plus, minus = np.split(columns.view(complex), 2, axis=-1)
    return np.array([plus, minus[::-1]])


def turns(order: int, phi_deg: Floats) -> Complexes:
    """exp(jmφ) as (angles, 2N + 1)."""
    rising = np.exp(1j * np.outer(np.radians(phi_deg), np.arange(order + 1)))
    return np.concatenate([rising[:, :0:-1].conj(), rising], axis=1)


def frames(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """The unit vectors θ̂, φ̂ and r̂, as (3, ..., 3)."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    vectors = [
        [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)],
        [-np.sin(phi), np.cos(phi), 0 * phi],
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)],
    ]
    return np.moveaxis(np.array(vectors), 1, -1)
