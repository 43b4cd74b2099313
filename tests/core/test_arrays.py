import numpy as np
import pytest

from rangectl.core.arrays import delay_phasors

EVEN_HZ = np.linspace(1.7e9, 3.2e9, 401)


@pytest.mark.parametrize(
    "freq_hz",
    [EVEN_HZ, EVEN_HZ[:49], EVEN_HZ[::-1] - 2e9, EVEN_HZ + np.arange(401) % 2, EVEN_HZ**2 / 3e9],
    ids=["even", "square", "falling through zero", "a hertz out", "uneven"],
)
def test_phasors_are_the_exponential_on_any_grid(freq_hz):
    delay_s = np.random.default_rng(0).uniform(-3e-7, 3e-7, (7, 9))
    expected = np.exp(-2j * np.pi * delay_s[..., None] * freq_hz)
    assert abs(delay_phasors(delay_s, freq_hz) - expected).max() < 1e-11
