import numpy as np
import pytest

from rangectl import Pattern, cut_metrics


def metrics(angle_deg, field):
    return cut_metrics(
        Pattern(angle_deg=np.asarray(angle_deg, float), field=np.asarray(field) + 0j)
    )


def test_a_uniform_aperture():
    angle_deg = np.arange(-90, 90.01, 0.02)
    found = metrics(angle_deg, np.sinc(10 * np.sin(np.radians(angle_deg))))
    assert found.beamwidth_deg == pytest.approx(50.76 / 10, abs=0.02)
    assert found.sidelobe_db == pytest.approx(-13.26, abs=0.01)
    assert found.front_to_back_db is None


@pytest.mark.parametrize(
    "angle_deg", [np.arange(360), np.arange(-180, 181), np.arange(-180, 180, 2)]
)
@pytest.mark.parametrize("peak_deg", [0, 178, -2])
def test_a_beam_across_the_seam(angle_deg, peak_deg):
    found = metrics(angle_deg, 0.6 + 0.4 * np.cos(np.radians(angle_deg - peak_deg)))
    half_deg = np.degrees(np.arccos((10 ** (-3 / 20) - 0.6) / 0.4))
    assert (found.peak_deg - peak_deg) % 360 == 0
    assert found.beamwidth_deg == pytest.approx(2 * half_deg, abs=0.02)
    assert found.front_to_back_db == pytest.approx(20 * np.log10(5))
    assert found.sidelobe_db is None


@pytest.mark.parametrize(
    ("angle_deg", "field"), [(range(360), np.ones(360)), ([0, 10, 20], [1, 0.8, 0.1]), ([5], [1])]
)
def test_no_beamwidth_is_null_with_a_reason(angle_deg, field):
    found = metrics(angle_deg, field)
    assert found.beamwidth_deg is None
    assert "no beamwidth" in found.warnings[0]
