"""The demonstration's errors, and the cost of a dry run at two sizes."""

import subprocess
import sys
import tempfile
from pathlib import Path

from common import peak_memory_mb, report, timed


def measure(plan: str, out: str) -> None:
    """One whole `rangectl measure`, start-up included; then its memory."""
    from rangectl.cli.main import main

    try:
        main(["measure", plan, "--out", out])
    finally:
        print(peak_memory_mb())


def dry_run(folder: Path, angles: int) -> tuple[float, float]:
    step = 360 / angles
    plan = folder / f"{angles}.toml"
    plan.write_text(f"[scan]\nazimuth = {{ start = -180, stop = {180 - step}, step = {step} }}\n")
    command = [sys.executable, __file__, plan, plan.with_suffix(".run")]
    time_s, done = timed(lambda: subprocess.run(command, capture_output=True, check=True))
    return time_s, float(done.stdout.split()[-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        (time_s, memory_mb), (long_s, long_mb) = (dry_run(Path(name), n) for n in (360, 3600))
        from rangectl.demo.pattern import run_demo

        demo = run_demo(Path(name))
    report("demo, raw error at 3.5 GHz", demo.raw_error_db, "dB", least=-25)
    report("demo, gated error at 3.5 GHz", demo.gated_error_db, "dB", most=-45)
    report("demo, gated error at the worst frequency", demo.gated_worst_db, "dB")
    report("dry run of 360 × 201, time", time_s, "s", most=5)
    report("dry run of 360 × 201, memory", memory_mb, "MB", most=300)
    report("ten times the angles, time", long_s / time_s, "times", most=10)
    report("ten times the angles, memory", long_mb / memory_mb, "times", most=10)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
