import pytest

from helpers import make_range, spy
from rangectl.core.clock import VirtualClock
from rangectl.core.errors import (
    HomeLost,
    InputError,
    InstrumentError,
    InstrumentTimeout,
    LimitError,
)
from rangectl.core.geometry import HOME, Angles
from rangectl.core.links import DeviceContext
from rangectl.measure.bench import Bench
from rangectl_drivers.compumotor import Compumotor, CompumotorSettings


class Script:
    """A serial line that expects exactly these writes, and answers as the manual shows."""

    def __init__(self, *exchanges):
        self.left, self.reply = list(exchanges), b""

    def write(self, data):
        expected, reply = self.left.pop(0)
        assert data == expected
        self.reply += reply

    def read(self):
        piece, self.reply = self.reply[:5], self.reply[5:]
        return piece


def antenna_deg(bench, axis="azimuth"):
    return bench.simulation.world.axes[axis].antenna_deg(bench.clock.now())


@pytest.mark.parametrize("echo", [b"1PR\r", b"", b"\x001PR\r\n\x00"])
def test_the_bytes_of_a_move_on_a_reversed_turntable(echo):
    line = Script(
        (b"\r", b"\r"),
        (b"1R\r", b"1R\r*R\r"),
        (b"1MN\r1MR2000\r1A2.50\r1V1.25\r1LD0\r", b""),
        (b"1RV\r", b"*92-016678-01E\r"),
        (b"1PR\r", echo + b"*+0000002000\r"),
        (b"1MPA\r1D-5000\r1G\r", b""),
        (b"1R\r", b"*B\r"),
        (b"1R\r", b"*R\r"),
        (b"1PR\r", echo + b"*-0000005000\r"),
    )
    axis = {"steps_per_rev": 2000, "gear_ratio": 90, "reverse": True}
    table = {"driver": "compumotor", "elevation_limits": [0, 0], "azimuth": axis}
    pedestal = Compumotor(
        CompumotorSettings.parse(table), DeviceContext(VirtualClock(), wiring=lambda *_: line)
    )
    assert "92-016678-01E" in pedestal.connect()
    assert (pedestal.move_to(Angles(10, 0)), line.left) == ((10, 0), [])


def test_a_move_takes_its_ramps_and_settling(bench):
    began_s = bench.clock.now()
    bench.positioner.move_to(Angles(90, 0))
    assert bench.clock.now() - began_s == pytest.approx(90 / 5 + 5 / 10 + 0.5, abs=0.3)


@pytest.mark.parametrize(("take_up_deg", "error_deg"), [(0, 0.3), (0.5, 0)])
def test_backlash_is_taken_up(take_up_deg, error_deg):
    changes = {"simulation.pedestal.backlash_deg": 0.3, "positioner.backlash_deg": take_up_deg}
    with Bench(make_range(changes)) as bench:
        bench.positioner.move_to(Angles(20, 0))
        bench.positioner.move_to(Angles(10, 0))
        assert antenna_deg(bench) == pytest.approx(10 + error_deg, abs=0.001)
        bench.positioner.move_to(Angles(-180, 0))
        assert bench.simulation.world.axes["azimuth"].reach_deg[0] == pytest.approx(-180)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_limit_switch_stops_both_axes_and_can_be_left(reverse):
    changes = {
        "simulation.pedestal.azimuth_switches": [-20, 20],
        "positioner.azimuth.reverse": reverse,
    }
    with Bench(make_range(changes)) as bench:
        with pytest.raises(LimitError, match="azimuth axis hit its upper"):
            bench.positioner.move_to(Angles(60, 80))
        rest = bench.positioner.await_rest()
        assert rest.azimuth_deg == 20
        assert rest.elevation_deg < 25
        assert bench.positioner.move_to(HOME) == HOME


@pytest.mark.parametrize("way", ["up", "down"])
def test_the_search_finds_the_home_switch_from_either_side(way):
    changes = {f"positioner.{axis}.home_search": way for axis in ("azimuth", "elevation")}
    with Bench(make_range(changes)) as bench:
        bench.positioner.move_to(Angles(40, -10))
        bench.positioner.set_home()
        assert bench.positioner.find_home() == HOME
        assert [antenna_deg(bench), antenna_deg(bench, "elevation")] == pytest.approx(
            [0, 0], abs=0.1
        )


def test_no_search_without_a_home_switch(bench):
    with pytest.raises(InputError, match="home_search"):
        bench.positioner.find_home()


def test_a_controller_that_was_reset_is_not_sent_on_blindly(bench):
    bench.positioner.move_to(Angles(170, 0))
    bench.simulation.link("positioner").write(b"Z\r")
    bench.clock.sleep(2)
    with pytest.raises(HomeLost):
        bench.positioner.move_to(Angles(172, 0))
    assert antenna_deg(bench) == pytest.approx(170)


def test_a_move_that_never_ends_is_stopped(bench):
    device = bench.simulation.emulators["positioner"]
    write = device.write
    device.write = lambda data: write(data.replace(b"1G\r", b"1V0.01\r1G\r"))
    heard = spy(device)
    with pytest.raises(InstrumentError, match="jam"):
        bench.positioner.move_to(Angles(5, 0))
    assert heard[-1] == b"S\r"


def test_a_silent_controller_is_named(bench):
    bench.simulation.emulators["positioner"].write = lambda data: None
    with pytest.raises(InstrumentTimeout, match="azimuth indexer, address 1"):
        bench.positioner.position()


def test_the_emulator_buffers_as_the_manual_says():
    bench = Bench(make_range())
    line, clock = bench.simulation.link("positioner"), bench.clock

    def say(text, wait_s=0.0):
        line.write(text)
        clock.sleep(wait_s)
        return line.read()

    assert say(b"SSA1\r1G 1G 1PR\r") == b"SSA1\r"  # PR waits behind two moves of a turn each
    assert say(b"1R\r") == b"*B\r"
    assert say(b"", 3) == b"*+0000050000\r"
    assert say(b"1D-25000 1G 1PR\r", 0.2) == b""
    assert say(b"S\r", 3) == b""  # the stop emptied the buffer
    assert int(say(b"1W3\r")[1:-1], 16) - 2**32 == pytest.approx(-5500, abs=500)
    assert say(b"1pr\rPR\r1XYZ\r") == b""
