"""What the user should be told of a gate, and when no figure can be given for its error."""

import numpy as np

from rangectl.analysis import delays, site
from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.geometry import Geometry
from rangectl.core.pattern import NO_PATTERN
from rangectl.core.units import FREQUENCY, LIGHT_M_PER_S, TIME

NO_PATH = f"{NO_PATTERN}: no path stands out of the noise. It was not gated."
_NOISY = 10 ** (-10 / 20)  # a reading's noise that would hide any pattern
_USUAL_FIRST_ECHO_M = 2.0
_HARMLESS = 10 ** (-50 / 20)  # an error that no range's other errors would let be seen
_NOTABLE = 10 ** (-40 / 20)  # one that shows on a plot
_USELESS = 10 ** (-20 / 20)  # and one that hides the sidelobes
_STRONG = 10 ** (-15 / 10)
_OFF_TRACK_M = 0.1
_PASS_BAND = 10 ** (-10 / 20)
_RAYLEIGH_LIMIT = 3.0  # times their rms, which echoes pass once in ten thousand readings
_NOTICED_DB = 0.5


def no_pattern(freq_hz: Floats, delay_s: float, noise: float) -> str | None:
    """For a scan that is the same at every angle, as a dipole's rightly is."""
    period_s = delays.alias_period_s(freq_hz)
    if noise > _NOISY:
        return f"{NO_PATTERN}: nothing in it varies with angle beyond the noise. Check the cables."
    if abs((delay_s + period_s / 2) % period_s - period_s / 2) < 1 / np.ptp(freq_hz):
        return (
            "Nothing varies with angle, and the signal comes with no delay. Unless the analyzer "
            "was calibrated through the range, this is its own leakage, and no pattern."
        )
    return None


def blind_spot(freq_hz: Floats, geometry: Geometry) -> str | None:
    """Why the sweep cannot show the echoes that this site has, whatever the data may suggest."""
    impulse_m = site.impulse_length_m(float(np.ptp(freq_hz)))
    if geometry.first_echo_m and impulse_m > geometry.first_echo_m:
        return (
            f"The site's first echo, {geometry.first_echo_m:.2g} m late, cannot be separated from "
            f"an impulse {impulse_m:.2g} m long, and may remain. Widen the sweep."
        )
    if geometry.first_echo_m is None and impulse_m > 2 * _USUAL_FIRST_ECHO_M:
        return (
            f"Echoes less than about {impulse_m / 2:.2g} m late cannot be separated in so narrow "
            "a sweep, and may remain. Widen the sweep."
        )
    period_s = delays.alias_period_s(freq_hz)
    if period_s * LIGHT_M_PER_S < (geometry.distance_m or 0) / 2:
        return (
            f"The site's echoes may outlast the alias-free range of {TIME.show(period_s, 3)}, and "
            "fold onto the direct path. Take more frequency points."
        )
    return None


def may_harm(lost: float, removed: float) -> bool:
    """When in doubt, keep the signal: `lost` is how much of `removed` may be the antenna's own."""
    return lost > max(removed / 2, _HARMLESS / 3)


def left_alone(error: float) -> str | None:
    if error < _NOTABLE:
        return None
    return (
        "The echoes cannot be separated from the antenna's own ringing in this sweep, so nothing "
        "was taken out. Widen the sweep, or take more frequency points."
    )


def inseparable(error: float, suspect: float, suspect_s: float) -> str | None:
    """`error` is the gate's estimate. `suspect` is the share of the kept power that may be echo."""
    if error > _USELESS:
        return (
            "The echoes cannot be separated from the antenna's own response, so the gated pattern "
            "may be no better than the raw one. Widen the sweep, or move the antennas away from "
            "what is nearest."
        )
    if suspect > max(_STRONG, (error / _USELESS) ** 2):  # the error is either small or very large
        return (
            f"An arrival {TIME.show(suspect_s, 2)} late, at {to_db(suspect) / 2:.0f} dB, cannot be "
            "separated from the antenna's own ringing, and was kept. If it is an echo, widen the "
            "sweep, or give --gate a shorter span."
        )
    return None


def stray_lobe(freq_hz: Floats, gated: Complexes, azimuth_deg: Floats) -> str | None:
    """Whether a strong lobe's power is centred at another delay than the main beam's.

    The model sees all angles together, so this is the one sign of an echo that it cannot use.
    """
    windowed = gated * np.sqrt(delays.band_window(freq_hz, 4))
    power = (np.abs(windowed) ** 2).sum(axis=1)
    # The mean turn of phase from one frequency to the next is the power's mean delay.
    turns = windowed[:, 1:] * windowed[:, :-1].conj()
    step = turns.sum(axis=1) / np.maximum(np.abs(turns).sum(axis=1), 1e-300)
    metres = delays.alias_period_s(freq_hz) * LIGHT_M_PER_S / (2 * np.pi)
    main = int(np.argmax(power))
    late_m = -np.angle(step / step[main]) * metres * (power > _STRONG * power[main])
    # An antenna that is slow to fill, such as a series-fed array, delays its lobes unequally.
    spread_m = np.sqrt(max(-2 * np.log(abs(step[main])), 0)) * metres
    worst = int(np.argmax(np.abs(late_m)))
    impulse_m = site.impulse_length_m(float(np.ptp(freq_hz)))
    if abs(late_m[worst]) < max(_OFF_TRACK_M, impulse_m / 8, 6 * spread_m):
        return None
    return (
        f"The lobe at azimuth {azimuth_deg[worst]:g}° arrives {late_m[worst]:+.2f} m off the "
        "direct path. It may be an echo that cannot be separated: look for a reflector near that "
        "bearing."
    )


def little_gained(error: float, removed: float) -> str | None:
    """`error` is the gate's estimate and `removed` what it took out, both against the peak."""
    if error > max(_NOTABLE, removed / 2):
        return (
            "Much of what comes late cannot be separated from the antenna's own ringing: the gate "
            f"took out {to_db(removed):.0f} dB, and may leave {to_db(error):.0f} dB. Widen the "
            "sweep, or take more points."
        )
    return None


def folded_tail(freq_hz: Floats, level: float) -> str | None:
    """`level` is the site's rms in one cell under the direct path, against the peak."""
    if 2 * level < _HARMLESS:  # a gate passes some four cells
        return None
    period = TIME.show(delays.alias_period_s(freq_hz), 3)
    return (
        f"The room's tail outlasts the alias-free range of {period}, and folds onto the direct "
        f"path at {to_db(level):.0f} dB. Take more frequency points, or set sweep.stagger = 4."
    )


def peak_change(freq_hz: Floats, raw: Complexes, gated: Complexes, shared: Complexes) -> str | None:
    """Whether the gate moved the peak by more than the echoes could have.

    Both are (angles, frequencies) with the direct path at zero delay. Only what was removed beyond
    the first valley on either side counts as echo: before that, it is the antenna's own tail.
    Dividing by the response that all paths share makes the valleys plain.
    """
    beam = int(np.argmax((np.abs(gated) ** 2).sum(axis=1)))
    whole, kept, removed = (
        np.abs(delays.impulse_response(freq_hz, each / shared, 2, 4)[1]) ** 2
        for each in (raw, gated[beam], raw - gated)
    )
    echo, whole = np.minimum(whole, removed), whole[beam]
    is_echo, count = np.ones(len(whole), dtype=bool), len(whole)
    for way in (-1, 1):
        onward = (np.argmax(whole * (kept > kept.max() / 10)) + way * np.arange(count // 2)) % count
        risen = whole[onward] > 4 * np.minimum.accumulate(whole[onward])
        is_echo[onward[: np.argmin(whole[onward][: np.argmax(risen) or count])]] = False
    explained = _RAYLEIGH_LIMIT * np.sqrt(echo[:, is_echo].sum(axis=1).max() / kept.sum())
    rows, columns = np.abs(gated).argmax(axis=0), np.arange(len(freq_hz))
    after, before = np.abs(gated[rows, columns]), np.abs(raw[rows, columns])
    change_db = to_db(after) - to_db(before)
    odd = (np.abs(after - before) > explained * after) & (np.abs(change_db) > _NOTICED_DB)
    odd &= before > _PASS_BAND * before.max()
    if not odd.any():
        return None
    worst = int(np.argmax(np.abs(change_db) * odd))
    return (
        f"The gate changes the peak by {change_db[worst]:+.1f} dB at "
        f"{FREQUENCY.show(freq_hz[worst], 4)}, where the echoes found explain about "
        f"±{to_db(1 + explained):.1f} dB. It may be cutting the antenna's ringing: compare with "
        "--gate off."
    )
