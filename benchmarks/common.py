"""What the benchmarks share: timing, and one way of printing a figure beside its target."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

SHARED_DATA = Path(__file__).parent.parent.parent / "shared" / "data"


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The best wall time of `work`, and its result."""
    best_s = float("inf")
    for _ in range(repeats):
        began_s = time.perf_counter()
        result = work()
        best_s = min(best_s, time.perf_counter() - began_s)
    return best_s, result


def peak_memory_mb() -> float:
    """This process's largest resident size. Windows has no such count, and gives NaN."""
    try:
        import resource
    except ImportError:
        return float("nan")
    import sys

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def report(
    what: str, value: float, unit: str = "", most: float | None = None, least: float | None = None
) -> None:
    met = (most is None or value <= most) and (least is None or value >= least)
    bounds = [
        f"{word} {bound:g}"
        for word, bound in (("least", least), ("most", most))
        if bound is not None
    ]
    target = f"target at {' and at '.join(bounds)}: {'met' if met else 'MISSED'}" if bounds else ""
    print(f"{what:66} {value:9.4g} {unit:6} {target}", flush=True)
