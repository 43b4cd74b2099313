"""Time and memory to answer each file of `overclaims`, in a process capped at 2 GB."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import report

CAP_BYTES, MOST_S = 2_000_000_000, 5


def answer(path: str) -> None:
    """In the capped process: one command, from the start of the interpreter."""
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (4 * MOST_S, 4 * MOST_S))
    from rangectl.cli.main import main

    said = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(said):
        try:
            main(["check" if path.endswith(".toml") else "info", path])
        except SystemExit as ended:
            status = ended.code
    peak_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    print(json.dumps([status, time.process_time(), peak_kb / 1e3, said.getvalue()]))


def measure(names: list[str]) -> None:
    from overclaims import MAKERS

    # A fault must not pass for a refusal; and each thread would reserve memory of its own.
    settings = {**os.environ, "RANGECTL_DEBUG": "1", "OPENBLAS_NUM_THREADS": "1"}
    times_s, sizes_mb, failures = [0.0], [0.0], 0
    with tempfile.TemporaryDirectory() as folder:
        for name in names or MAKERS:
            path = Path(folder) / name
            MAKERS[name](path)
            command = [sys.executable, __file__, "--answer", path]
            done = subprocess.run(command, capture_output=True, text=True, env=settings)
            if done.returncode:
                failures += 1
                print(f"{name:22} FAILED ({done.returncode}) {done.stderr[-90:].strip()!r}")
                continue
            status, cpu_s, memory_mb, said = json.loads(done.stdout)
            times_s.append(cpu_s)
            sizes_mb.append(memory_mb)
            outcome = " ".join(said.replace(str(path), "").split())[:70] if status else "read"
            size_kb = path.stat().st_size / 1e3
            print(f"{name:22} {size_kb:6.0f} kB {cpu_s:5.2f} s {memory_mb:5.0f} MB  {outcome}")
    report(f"Of {len(names or MAKERS)} files, not answered", failures, most=0)
    report("The slowest answer, in CPU time with start-up", max(times_s), "s", most=MOST_S)
    report("The most memory", max(sizes_mb), "MB", most=CAP_BYTES / 1e6)


if __name__ == "__main__":
    if sys.platform != "linux":
        print("Only Linux enforces a cap on memory.")
    elif sys.argv[1:2] == ["--answer"]:
        answer(sys.argv[2])
    else:
        measure(sys.argv[1:])
