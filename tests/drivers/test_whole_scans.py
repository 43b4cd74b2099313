"""Whole scans on each receiver and positioner."""

import contextlib
import itertools
import os
import socket
import threading
from pathlib import Path

import numpy as np
import pytest

import rangectl
from helpers import COARSE, LOW, make_plan, make_range, save
from rangectl.core import plugins
from rangectl.core.clock import VirtualClock
from rangectl.core.errors import Halted
from rangectl.core.geometry import Angles
from rangectl.core.links import DeviceContext
from rangectl.files.toml import read_toml
from rangectl.measure.bench import Bench
from rangectl.measure.checks import check
from rangectl.measure.loopback import served, with_drivers
from rangectl.measure.range_file import Range
from rangectl.measure.sequencer import measure
from rangectl_drivers.manual import Manual

RUN = Path("a.run")


@pytest.mark.parametrize(
    ("receiver", "positioner"),
    list(itertools.zip_longest(*map(plugins.names, (plugins.RECEIVERS, plugins.POSITIONERS)))),
)
def test_a_one_axis_scan_reads_the_scene(receiver, positioner):
    table = with_drivers(make_range(), receiver, positioner).site.changed(
        {"positioner.elevation_limits": [0, 0]}
    )
    with Bench(Range.parse(table.to_dict())) as bench:
        measure(bench, make_plan(COARSE, LOW), RUN)
    scan = rangectl.read(RUN)
    true = bench.simulation.world.scene.transmission(
        np.arange(-40, 41, 5.0), np.zeros(17), scan.freq_hz
    )
    assert scan.response == pytest.approx(true if scan.has_phase else abs(true), abs=2e-4)


def test_the_operator_is_asked_once_for_each_angle():
    asked = []
    context = DeviceContext(VirtualClock(), prompt=lambda request, _: asked.append(request))
    table = Manual(Manual.Settings.parse({"driver": "manual", "elevation_limits": [0, 0]}), context)
    assert [table.move_to(Angles(a, 0))[0] for a in (0, 0, 15)] == [0, 0, 15]
    assert [text.split(",")[0] for text in asked] == [
        f"Turn the antenna to azimuth {a}°" for a in (0, 15)
    ]


def test_a_scalar_receiver_is_refused_a_gate_with_the_reason(cli):
    bench = Bench(with_drivers(make_range(), "hp8902", None))
    assert "no phase" in check(make_plan(LOW, {"gate.mode": "software"}), bench).errors[0]
    measure(bench, make_plan(COARSE, LOW), RUN)
    assert "no phase" in cli("metrics", RUN, "--gate", "auto", status=1).err


@pytest.mark.parametrize("receiver", plugins.names(plugins.RECEIVERS))
def test_a_dry_run_on_each_receiver_resumes_in_a_new_program(receiver):
    def halt(event):
        if isinstance(event, rangectl.PointMeasured) and event.done == 9:
            bench.halt()

    with Bench(with_drivers(make_range(), receiver, "grbl")) as bench, pytest.raises(Halted):
        measure(bench, make_plan(COARSE, LOW), RUN, listener=halt)
    assert rangectl.resume_run(RUN).measured == 8


@contextlib.contextmanager
def as_serial_device(url):
    """A pseudo-terminal, left in its default mode, that leads to a served emulator."""
    import select

    ours, theirs = os.openpty()
    done = threading.Event()

    def relay(link):
        while not done.is_set():
            ready = select.select([ours, link], [], [], 0.01)[0]
            if ours in ready:
                link.sendall(os.read(ours, 4096))
            if link in ready:
                os.write(ours, link.recv(1024))

    with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))) as link:
        thread = threading.Thread(target=relay, args=(link,))
        thread.start()
        try:
            yield os.ttyname(theirs)
        finally:
            done.set()
            thread.join()
            os.close(ours)
            os.close(theirs)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")
def test_a_usb_adapter_and_a_pedestal_on_serial_devices(cli):
    plan = save(make_plan({"scan.azimuth": [-5, 0, 5]}), "plan.toml")
    with served(with_drivers(make_range(), "hp8510,adapter=prologix", None), Path("r.toml"), 100):
        table = read_toml(Path("r.toml"))
        with (
            as_serial_device(table["receiver"]["adapter"]) as table["receiver"]["adapter"],
            as_serial_device(table["positioner"]["port"]) as table["positioner"]["port"],
        ):
            cli("measure", plan, "--range", save(table, "usb.toml"), "--out", "usb.run")
    cli("measure", plan, "--out", "direct.run")
    usb, direct = (rangectl.read(name).response for name in ("usb.run", "direct.run"))
    assert abs(usb - direct).max() < 0.01 * abs(direct).max()
