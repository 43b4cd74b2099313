"""One known pattern, written in thousands of random layouts, and read with no options."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from common import report

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from random_tables import outcome

SEEDS = range(200_000, 210_000)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        found = Counter(outcome(seed, Path(name) / "table.txt") for seed in SEEDS)
    percent = {kind: 100 * count / len(SEEDS) for kind, count in found.items()}
    report(f"Of {len(SEEDS):,} layouts, right at the first try", percent["right"], "%", least=85)
    report("One frequency right, and the others offered", percent.get("one of several", 0), "%")
    report("Refused, with the right reading among those offered", percent.get("offered", 0), "%")
    report("Refused otherwise", percent.get("refused", 0), "%")
    report("Misread, with a warning", found["warned"], "files")
    report("Misread, with none", found["wrong"], "files", most=0)
