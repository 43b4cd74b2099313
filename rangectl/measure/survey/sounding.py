"""A few wide sweeps at a few angles, as many as fit the time allowed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

import numpy as np

from rangectl.analysis.survey import ripple
from rangectl.core.arrays import Complexes, from_db
from rangectl.core.errors import InputError, InstrumentError, LinkError
from rangectl.core.geometry import HOME, Angles
from rangectl.core.positioner import Positioner
from rangectl.core.receiver import Sweep
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY, LIGHT_M_PER_S
from rangectl.measure import events
from rangectl.measure.bench import Bench
from rangectl.measure.checks import geometry_of
from rangectl.measure.plan import Plan
from rangectl.measure.station import Station, connected

# Most telling first. One side is enough behind, and saves half a turn there and back.
_AZIMUTHS_DEG = (0, 30, -30, 70, 120, 180, -70, 150, 50, 95, -50, 15, -15, -100, -130, -160)
# Points in a sweep, each with the fewest angles for which they are worth their time.
_VECTOR_SIZES = ((801, 12), (401, 8), (201, 6), (101, 6))
_SCALAR_SIZES = ((21, 6), (13, 4))
_REACHES_DEG = (180, 150, 120, 90)
_SWEEPING_SHARE = 0.65  # of the time allowed; the rest is for moving
_WIDEST = 1.2  # of the frequency: few source antennas cover more
_ROOM_PERIOD_S = 160e-9  # alias-free: four to sixteen times the 1/e time of a room's tail
_SITE_LENGTHS = 3  # out of doors, the last echo is taken to be this many range lengths late
_COMB_ROOM = 0.02  # of the span: a staggered plan reaches this far over the top
_PARTS = 25  # the frequency lies on a boundary of so many parts, and so on every thinned sweep
_TUNING_HZ = 10_000  # a NanoVNA V2 tunes no finer
_NARROWEST_HZ = 1e6
_SETUP_TRIES = 4
_TIMED_WITHIN, _TIMED_WITHIN_S = 0.2, 0.5
_NOISE_POINTS = 101  # those nearest the frequency, since a pocket analyzer's noise has bands
_MOST_AVERAGING = 64


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user wants of a survey."""

    freq_hz: float
    error_db: float = -40.0  # rms over angle, against the peak
    aperture_m: float | None = None
    span_hz: float | None = None  # the widest that may be swept
    step_deg: float = 5.0  # the coarsest that the pattern may be drawn with
    sounding_s: float = 120.0

    def __post_init__(self) -> None:
        if self.span_hz is not None and self.span_hz < _NARROWEST_HZ:
            raise InputError(
                f"A span of {FREQUENCY.show(self.span_hz)} shows nothing of a site.",
                "Allow hundreds of megahertz, if you can.",
            )


@dataclass(frozen=True, kw_only=True)
class Sounding:
    scan: Scan
    sweep: Sweep
    noise: float  # the rms of one reading of the scan, as averaged
    pace: float  # how long its sweeps took, against the driver's estimate
    range_time_s: float
    finest: bool  # whether more time would have bought no more points


def sound(
    bench: Bench, request: Request, tell: Callable[[str], None], warn: Callable[[str], None]
) -> Sounding:
    """It ends at home. However it ends, the motors stop and the analyzer is handed back."""

    def listen(event: events.Event) -> None:
        if isinstance(event, events.Warned):
            warn(event.message)

    bench.positioner.check_limits(HOME)
    require_in_reach(bench, request.freq_hz)
    with connected(bench, Plan(), listen) as station:
        try:
            return _sound(station, request, tell)
        finally:
            station.acquirer.bring_to_rest()


def require_in_reach(bench: Bench, freq_hz: float) -> None:
    if refusals := bench.receiver.refusals(Sweep.listing([freq_hz])):
        raise InputError(f"{FREQUENCY.show(freq_hz)} is out of reach.", " ".join(refusals))


def _sound(station: Station, request: Request, tell: Callable[[str], None]) -> Sounding:
    bench, take = station.bench, station.acquirer.take
    require_in_reach(bench, request.freq_hz)  # now that it has said which model it is
    sweep = _set_up(station, request, 1.0)
    bench.positioner.go_home()
    first, pace = _timed_sweep(station, sweep)
    if pace != 1:
        sweep = _set_up(station, request, pace)
        first = take(HOME)[1]
    tell(f"Sounding from {sweep}.")
    taken = [take(HOME)]
    nearest = np.argsort(np.abs(sweep.freq_hz - request.freq_hz))
    # |a − b|² has the median 2σ²·ln 2, which a burst of interference does not raise.
    apart = np.abs(first - taken[0][1])[nearest[:_NOISE_POINTS]]
    noise = math.sqrt(np.median(apart**2) / (2 * math.log(2)))
    timing = _Timing(bench, pace, request.sounding_s - 2 * pace * _sweep_s(bench, sweep))
    stops = timing.stops(sweep)
    bearable = np.abs(first[nearest[:3]]).mean() * from_db(request.error_db)
    averaged = timing.averaged(sweep, [HOME, *stops], (noise / max(bearable, 1e-100)) ** 2)
    if averaged != sweep:
        sweep = station.tuner.set_up(averaged)
        taken = [take(HOME)]
    for number, (stop, following) in enumerate(zip_longest(stops, stops[1:]), 2):
        tell(f"Sweep {number} of {len(stops) + 1}, at {stop.azimuth_deg:g}°.")
        taken.append(take(stop, following))
    bench.positioner.go_home()
    azimuth_deg, elevation_deg = np.transpose([at for at, _ in taken])
    scan = Scan(
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        freq_hz=sweep.freq_hz,
        response=np.array([trace for _, trace in taken]),
        # With no roll, a turn in azimuth is the same on either pedestal.
        geometry=replace(
            geometry_of(station.plan, bench), aperture_m=request.aperture_m, rolls=None
        ),
        has_phase=bench.receiver.has_phase,
    )
    return Sounding(
        scan=scan,
        sweep=sweep,
        noise=noise / math.sqrt(sweep.averaging or 1),
        pace=pace,
        range_time_s=bench.clock.now() - station.began_s,
        finest=sweep.points == _sizes(bench)[0][0],
    )


def _timed_sweep(station: Station, sweep: Sweep) -> tuple[Complexes, float]:
    """A sweep at home, and its time against the driver's estimate: 1 unless that is well out."""
    bench = station.bench
    began_s, expected_s = bench.clock.now(), _sweep_s(bench, sweep)
    trace = station.acquirer.take(HOME)[1]
    took_s = bench.clock.now() - began_s
    well_out = abs(took_s - expected_s) > _TIMED_WITHIN_S + _TIMED_WITHIN * expected_s
    # A served range's quickened clock would count the computer's own delays many times over.
    return trace, took_s / expected_s if well_out and not bench.range.site.served_speed else 1.0


def _set_up(station: Station, request: Request, pace: float) -> Sweep:
    """Some analyzers tell their limits only by stopping short of what they are asked."""
    bench, receiver, freq_hz = station.bench, station.bench.receiver, request.freq_hz
    low_hz = receiver.settings.lowest_hz or receiver.sweep_limits.lowest_hz
    high_hz = receiver.settings.highest_hz or receiver.sweep_limits.highest_hz
    most_points, tries = math.inf, 0
    request = replace(request, sounding_s=request.sounding_s / pace)
    while True:
        sweeps = _sweeps(bench, request, low_hz, high_hz)
        wanted = next((each for each in sweeps if each.points <= most_points), None)
        if wanted is None:
            raise InputError(
                f"The analyzer takes no wide sweep about {FREQUENCY.show(freq_hz)}.",
                "Write a plan by hand: `rangectl init` gives examples.",
            )
        try:
            return station.tuner.set_up(wanted)
        except InstrumentError as error:
            tries += 1
            if isinstance(error, LinkError) or tries == _SETUP_TRIES:
                raise
        receiver.recover()
        took = receiver.read_setup()
        ends_hz = np.array([wanted.start_hz, wanted.stop_hz])
        if np.allclose(ends_hz, [took.start_hz, took.stop_hz]):
            most_points = wanted.points - 1
        elif wanted.start_hz <= took.start_hz <= freq_hz <= took.stop_hz <= wanted.stop_hz:
            low_hz, high_hz = took.start_hz, took.stop_hz
        else:
            low_hz, high_hz = (ends_hz + freq_hz) / 2


def _sizes(bench: Bench) -> tuple[tuple[int, int], ...]:
    return _VECTOR_SIZES if bench.receiver.has_phase else _SCALAR_SIZES


def _sweeps(bench: Bench, request: Request, low_hz: float, high_hz: float) -> Iterator[Sweep]:
    """The widest that the analyzer takes with each number of points that there is time for."""
    receiver, freq_hz = bench.receiver, request.freq_hz
    length_s = (bench.range.site.distance_m or 0) / LIGHT_M_PER_S
    period_s = max(_ROOM_PERIOD_S, _SITE_LENGTHS * length_s)
    mode = "ramp" if receiver.has_ramp else "step"  # an 8510 steps through 801 points in 48 s
    for points, angles in _sizes(bench):
        if receiver.has_phase:
            widest_hz = min(_WIDEST * freq_hz, (points - 1) / period_s)
        else:
            widest_hz = ripple.SPAN * freq_hz
        if request.span_hz is not None:
            widest_hz = min(widest_hz, request.span_hz)
            low_hz = max(low_hz, freq_hz - request.span_hz / 2)
            high_hz = min(high_hz, freq_hz + request.span_hz / 2)
        spans_hz = widest_hz * 0.8 ** np.arange(20)
        bands = (_band(freq_hz, span_hz, points, low_hz, high_hz) for span_hz in spans_hz.tolist())
        sweeps = (replace(band, parameter="S21", mode=mode, averaging=1) for band in bands)
        sweep = next((each for each in sweeps if not receiver.refusals(each)), None)
        if sweep is None:
            continue
        sweeping_s = (angles + 1) * _sweep_s(bench, sweep)  # home is swept twice
        if sweeping_s <= _SWEEPING_SHARE * request.sounding_s or points == _sizes(bench)[-1][0]:
            yield sweep


def _band(freq_hz: float, span_hz: float, points: int, low_hz: float, high_hz: float) -> Sweep:
    """About `freq_hz`, which is one of its points, and slid along where it meets a limit."""
    below_hz = max(freq_hz - low_hz, 0)
    above_hz = max(high_hz - freq_hz - _COMB_ROOM * span_hz, 0)
    # Neither side is longer than it would be in the widest sweep.
    below_hz = min(below_hz, max(span_hz / 2, span_hz - above_hz), _WIDEST * freq_hz / 2)
    above_hz = min(above_hz, span_hz - below_hz)
    stride = max((points - 1) // _PARTS, 1)
    below = stride * round((points - 1) * below_hz / (below_hz + above_hz or 1) / stride)
    sides = ((below_hz, below), (above_hz, points - 1 - below))
    step_hz = max(min(side_hz / steps for side_hz, steps in sides if steps), 100.0)
    rounding_hz = 10 ** (math.floor(math.log10(step_hz)) - 2)  # to three figures
    if step_hz > 10 * _TUNING_HZ:
        rounding_hz = max(rounding_hz, _TUNING_HZ)
    step_hz = step_hz // rounding_hz * rounding_hz
    start_hz = freq_hz - below * step_hz
    return Sweep(start_hz=start_hz, stop_hz=start_hz + (points - 1) * step_hz, points=points)


def _azimuths_deg(positioner: Positioner, reach_deg: float) -> list[float]:
    """In whole degrees, shrunk or mirrored to fit `reach_deg` and the soft limits."""
    low_deg, high_deg = positioner.settings.azimuth_limits_deg
    way = 1 if high_deg >= min(-low_deg, 180) else -1
    turned = (way * angle for angle in _AZIMUTHS_DEG)
    fitted = (a * min(high_deg if a > 0 else -low_deg, reach_deg) / 180 for a in turned)
    return list(dict.fromkeys(float(math.trunc(angle)) for angle in fitted))


def _route(azimuths_deg: list[float]) -> list[Angles]:
    """After home: out along one side, and then along the other."""
    ordered = sorted(azimuths_deg, key=lambda angle: (angle < 0, abs(angle)))
    return [Angles(angle, 0.0) for angle in ordered if angle]


def _sweep_s(bench: Bench, sweep: Sweep) -> float:
    return sum(bench.receiver.durations_s(sweep))


@dataclass(frozen=True)
class _Timing:
    """What fits in the time that is left."""

    bench: Bench
    pace: float
    left_s: float

    def fits(self, sweep: Sweep, stops: list[Angles]) -> bool:
        legs = pairwise([HOME, *stops, HOME])
        moving_s = sum(self.bench.positioner.move_duration_s(a, b) for a, b in legs if a != b)
        return moving_s + len(stops) * self.pace * _sweep_s(self.bench, sweep) <= self.left_s

    def stops(self, sweep: Sweep) -> list[Angles]:
        """As many as fit. A slow pedestal turns less far, so as still to make enough."""
        fewest = dict(_sizes(self.bench))[sweep.points]
        routes = [
            _route(_azimuths_deg(self.bench.positioner, reach_deg)[:count])
            for reach_deg in _REACHES_DEG
            for count in range(len(_AZIMUTHS_DEG), fewest - 1, -1)
        ]
        return next((route for route in routes if self.fits(sweep, route)), routes[-1])

    def averaged(self, sweep: Sweep, stops: list[Angles], needed: float) -> Sweep:
        """`sweep` with as much of the `needed` averaging as fits."""
        while (averaging := sweep.averaging or 1) < min(needed, _MOST_AVERAGING):
            more = replace(sweep, averaging=2 * averaging, corrected=None)
            if self.bench.receiver.refusals(more) or not self.fits(more, stops):
                break
            sweep = more
        return sweep
