"""1,000 faulted scans and 100 kills: no finished point lost, no sweep under a wrong angle."""

import tempfile
from collections import Counter
from pathlib import Path

from campaign import faulted_scan, killed_scans


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, tally = Path(name), Counter()
        for seed in range(1000):
            one = faulted_scan(seed, folder / f"{seed}.run")
            if any(one[key] for key in ("lost", "wrong", "unfinished", "left_moving")):
                print(f"seed {seed}: {dict(one)}", flush=True)
            tally.update(one)
        print("Faulted:", dict(tally), flush=True)
        print("Killed:", dict(killed_scans(100, folder)))


if __name__ == "__main__":
    main()
