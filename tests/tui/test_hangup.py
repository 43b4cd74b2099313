import os
import select
import signal
import subprocess

import pytest

from helpers import COMMAND, wait_for

pty = pytest.importorskip("pty")


def test_closing_the_terminal_ends_the_program():
    terminal, inside = pty.openpty()
    process = subprocess.Popen(COMMAND, stdin=inside, stdout=inside, stderr=inside)
    shown = bytearray()

    def is_up():
        if select.select([terminal], [], [], 0)[0]:
            shown.extend(os.read(terminal, 1 << 16))
        return b"SIMULATED" in shown

    try:
        wait_for(is_up)
        os.close(terminal)
        os.close(inside)
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: process.poll() is not None, 30)
    finally:
        process.kill()
        process.wait()
