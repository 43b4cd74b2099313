"""Seeded measurements of travelling-wave arrays whose narrow patches radiate too little."""

import numpy as np

from rangectl import Pattern
from rangectl.models.travelling_wave import TravellingWave

_SIZES_MM = {
    "A": (
        "24.44 26.78 26.67 31.51" + " 32.64" * 8 + " 28.62" + " 32.64" * 3,
        "16.56 20.6 17.25 28.4 18.38 23.9 26.04 16.98 29.49 17.53 25.68 25.47 18.74 26.25 23.22",
    ),
    "B": (
        "9.8 11.8 12.8 23.5 32.6 32.6 24.6 31.7 32.5 27.6 19.2 21 18.5 12.5 11.4 8.2",
        "17.8 27.2 19.3 20.9 19.1 27 26.5 20.8 24.1 26.9 25.2 24.5 26.5 29.7 28.9",
    ),
    "C": (
        "5.1 6 8 11.7 14.2 18.8 32.6 32.6 30.7 12.5 14.8 12.4 14.7 12.5 12.6 4",
        "20.4 28.4 24.7 24.6 26.1 24.1 18.7 19.3 29.1 28.8 27 27.3 24.6 29 8",
    ),
}
DESIGNS = {
    name: TravellingWave.parse(
        {
            "frequency": "3.5 GHz",
            "widths_mm": [float(word) for word in widths.split()],
            "gaps_mm": [float(word) for word in gaps.split()],
        }
    )
    for name, (widths, gaps) in _SIZES_MM.items()
}


def trial(
    name: str, seed: int, phase: bool = False, line_errors: bool = False
) -> tuple[Pattern, float, np.ndarray]:
    """The pattern over ±80°, its S21, and the true ratios.

    Noise is 0.2 dB and 1.3° on each reading, with a floor 45 dB down; S21 has 0.1 dB.
    """
    rng, design = np.random.default_rng(seed), DESIGNS[name]
    ratios = np.where(np.array(design.widths_mm) < 20, rng.uniform(0.4, 0.6, 16), 1.0)
    scales = (1 + line_errors * rng.normal(0, [0.1, 0.003, 0.2])).tolist()
    law = dict(
        zip(("insertion_phase_scale", "line_phase_scale", "loss_scale"), scales, strict=True)
    )
    built = design.changed({"conductance_ratio": ratios.tolist(), "law": law})
    angle_deg = np.arange(-80.0, 81)
    field = built.pattern(angle_deg - rng.uniform(-1, 1)).field
    field = field * np.exp(rng.normal(0, 0.023, (161, 2)) @ [1, 1j])
    field += 10 ** (-45 / 20) * (rng.normal(size=(161, 2)) @ [1, 1j]) / np.sqrt(2)
    field *= rng.uniform(0.01, 1) * np.exp(
        1j * (rng.uniform(0, 6) + 30 * np.cos(np.radians(angle_deg)))
    )
    s21_db = 20 * np.log10(abs(built.built.solve().s21)) + rng.normal(0, 0.1)
    pattern = Pattern(
        angle_deg=angle_deg, field=field if phase else abs(field) + 0j, has_phase=phase
    )
    return pattern, float(s21_db), ratios
