"""The scene that a dry run assumes, for whatever the range file leaves undescribed."""

import math
from collections.abc import Mapping
from typing import Any

from rangectl.core.rehearsal import Assumptions, Subject
from rangectl.core.units import FREQUENCY, LENGTH, LIGHT_M_PER_S, TIME
from rangectl_sim.scene.antennas import Horn
from rangectl_sim.scene.room import USUAL_HEIGHT_M
from rangectl_sim.settings import DEFAULT_HEIGHT_M, USUAL_SCATTERERS, USUAL_STANDARD, Site

_LONGEST_ROOM_M = 10.0  # a longer range is taken to be out of doors
_BEHIND_M, _NARROWEST_M, _LOWEST_M = 1.5, 4.0, 2.7  # of a room: behind each antenna; across; up
# Sabine's rule: the time goes as volume over surface. An office of 7 × 5 × 2.8 m rings for 20 ns.
_REVERBERATION_S_PER_M = 28e-9
_CABLE_SLACK_M, _CABLE_VELOCITY = 2.0, 0.7  # beyond the range's length; against light
_HORN_BANDWIDTH, _PATCH_BANDWIDTH = 4 / 3.5, 0.08  # between −3 dB points, against the centre
_LONGEST_ARM = 0.1  # of the range's length, where the plan gives none
_SITE_KEYS = {"room", "ground", "scatterers"}


def assumptions(described: Mapping[str, Any], site: Site, subject: Subject) -> Assumptions:
    """`described` is the [simulation] table, none of whose keys is replaced."""
    keys: dict[str, Any] = {}
    sentences, near = [], _is_near(subject, site)
    if "antenna" not in described:
        keys, words = _antenna(subject, site, near)
        sentences.append(f"Assumed antenna: {words}. [simulation.antenna] describes another.")
    if not _SITE_KEYS & set(described):
        indoors = site.distance_m < _LONGEST_ROOM_M
        own, words = _room(site) if indoors else _field(site)
        if site.first_echo_m is not None:
            own["scatterers"] = [*own["scatterers"], _first_echo(site, site.first_echo_m)]
            words += f", and an echo {site.first_echo_m:g} m late"
        keys |= own
        sentences.append(f"Assumed site: {words}. [simulation] describes another.")
    if near:
        keys["near_field"] = True
    return Assumptions({k: v for k, v in keys.items() if k not in described}, tuple(sentences))


def _is_near(subject: Subject, site: Site) -> bool:
    """Whether the scan could be transformed, and needs to be."""
    aperture_m = max(subject.aperture_m or Horn().aperture_m, site.source_aperture_m)
    top_hz = subject.band_hz[1] if subject.band_hz else 0.0
    return subject.is_sphere and site.distance_m < 2 * aperture_m**2 * top_hz / LIGHT_M_PER_S


def _antenna(subject: Subject, site: Site, near: bool) -> tuple[dict[str, Any], str]:
    """A patch if it is under a wavelength across, and else a horn; and the standard's place."""
    usual = Horn()
    aperture_m = subject.aperture_m or usual.aperture_m
    low_hz, high_hz = subject.band_hz or (usual.centre_hz, usual.centre_hz)
    centre_hz = (low_hz + high_hz) / 2
    small = subject.aperture_m is not None and aperture_m * centre_hz < LIGHT_M_PER_S
    kind, own_share = ("patch", _PATCH_BANDWIDTH) if small else ("horn", _HORN_BANDWIDTH)
    # At twice the band's width, its ends are 1 dB down.
    bandwidth_hz = round(max(own_share * centre_hz, 2 * (high_hz - low_hz)))
    # An arm that is not stated is the built-in one, shrunk with the antenna and with the range.
    shrunk = min(
        1, aperture_m / usual.aperture_m, _LONGEST_ARM * site.distance_m / usual.azimuth_radius_m
    )
    if near:
        shrunk = 0  # as a transform takes it
    forward_m, up_m = (
        round(shrunk * usual_m, 3) if given_m is None else given_m
        for given_m, usual_m in (
            (subject.azimuth_radius_m, usual.azimuth_radius_m),
            (subject.elevation_radius_m, usual.elevation_radius_m),
        )
    )
    mounting = {"azimuth_radius": LENGTH.exact(forward_m), "elevation_radius": LENGTH.exact(up_m)}
    # A horn's key is its side, and the plan's is the largest dimension, which a transform holds to.
    side_m = round(aperture_m / math.sqrt(2), 4) if near else aperture_m
    antenna = {
        "kind": kind,
        "aperture": LENGTH.exact(side_m),
        "centre": FREQUENCY.exact(centre_hz),
        "bandwidth": FREQUENCY.exact(bandwidth_hz),
        "tilt_deg": 90.0 if subject.polarisation == "horizontal" else 0.0,
    }
    words = (
        f"a {side_m:g} m {kind}, {subject.polarisation}ly polarised, centred on "
        f"{FREQUENCY.show(centre_hz)} and {FREQUENCY.show(bandwidth_hz, 3)} wide at half power, "
        f"{forward_m:g} m ahead of the axes and {up_m:g} m above them"
    )
    return {"antenna": antenna | mounting, "standard": USUAL_STANDARD | mounting}, words


def _room(site: Site) -> tuple[dict[str, Any], str]:
    """The smallest likely room in which no wall or ceiling is much nearer than the floor."""
    height_m = site.height_m or USUAL_HEIGHT_M
    size_m = [
        round(length_m, 1)
        for length_m in (
            site.distance_m + 2 * max(_BEHIND_M, height_m),
            max(_NARROWEST_M, 3 * height_m, 0.8 * site.distance_m),
            max(_LOWEST_M, 2.15 * height_m),
        )
    ]
    volume_per_surface_m = 1 / (2 * sum(1 / length_m for length_m in size_m))
    reverberation_s = round(_REVERBERATION_S_PER_M * volume_per_surface_m, 9)
    cable_s = (site.distance_m + _CABLE_SLACK_M) / _CABLE_VELOCITY / LIGHT_M_PER_S
    keys = {
        "room": {
            "size": [*map(LENGTH.exact, size_m)],
            "reverberation": TIME.exact(reverberation_s),
        },
        "scatterers": [],
        "cable": {"delay": TIME.exact(round(cable_s, 9)), "loss_db": 2.0},
        "amplifiers": [],
    }
    return keys, (
        f"a bare room of {' × '.join(f'{m:g}' for m in size_m)} m that rings for "
        f"{TIME.show(reverberation_s)}, with the antennas {site.distance_m:g} m apart and "
        f"{height_m:.3g} m up"
    )


def _field(site: Site) -> tuple[dict[str, Any], str]:
    return {"scatterers": USUAL_SCATTERERS}, (
        f"open ground with {len(USUAL_SCATTERERS)} scatterers, and the antennas "
        f"{site.distance_m:g} m apart and {site.height_m or DEFAULT_HEIGHT_M:.3g} m up"
    )


def _first_echo(site: Site, extra_m: float) -> dict[str, Any]:
    """A scatterer halfway along, as far aside as makes its path that much longer."""
    aside_m = math.sqrt(extra_m * (2 * site.distance_m + extra_m)) / 2
    return {"x": LENGTH.exact(site.distance_m / 2), "y": LENGTH.exact(aside_m)}
