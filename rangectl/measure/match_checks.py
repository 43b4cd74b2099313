"""Whether a run can take the antenna's reflection, and what will correct it."""

from dataclasses import replace

from rangectl.core.errors import InputError
from rangectl.core.receiver import Sweep
from rangectl.core.reflection import STANDARDS, Reflection
from rangectl.files.run_header import Finding
from rangectl.files.run_reflection import read_reflection
from rangectl.files.run_store import RunFile
from rangectl.measure.bench import Bench
from rangectl.measure.plan import Plan
from rangectl.measure.range_file import Wiring


def match_finding(plan: Plan, bench: Bench, sweep: Sweep) -> Finding:
    """None is an error, since the pattern can be measured without the match."""
    wiring = bench.range.site.match
    if wiring is None:
        cure = "For return loss and VSWR, give the antenna's port as match.port in the range file."
        return Finding("match", "note", f"The match is not measured. {cure}")
    if cause := why_not(plan, bench, wiring):
        return Finding("match", "warning", f"The match is not measured. {cause}")
    taken = f"{wiring.parameter} is taken first"
    if wiring.calibration == "analyzer":
        needs = "It needs the analyzer's own calibration on, made at the antenna's connector."
        return Finding("match", "note", f"{taken}. {needs}")
    if _asks_for_standards(bench, wiring, sweep):
        stale = f" None in {wiring.calibration} hold for it." if wiring.earlier_run else ""
        asked = "Have an open, a short and a load ready."
        return Finding("match", "note", f"{taken}.{stale} {asked}")
    return Finding("match", "ok", f"{taken}, and corrected as in {wiring.calibration}.")


def match_sweeps(plan: Plan, bench: Bench, sweep: Sweep) -> int:
    wiring = bench.range.site.match
    if wiring is None or why_not(plan, bench, wiring):
        return 0
    return 1 + len(STANDARDS) if _asks_for_standards(bench, wiring, sweep) else 1


def why_not(plan: Plan, bench: Bench, wiring: Wiring) -> str | None:
    known, name = bench.receiver.known_parameters, f"The {bench.range.receiver.driver} receiver"
    if "S11" not in known or not bench.receiver.has_phase:
        return f"{name} reads no reflection. Remove [match] from the range file."
    if wiring.parameter not in known:
        return (
            f"{name} cannot read {wiring.parameter}. Put the antenna on port 1 and the source on "
            "port 2, which leaves the pattern as it is, and set match.port = 1."
        )
    if plan.polarisation.second == "channel" and plan.polarisation.parameter == wiring.parameter:
        return f"{wiring.parameter} is wired to the second polarisation."
    return None


def _asks_for_standards(bench: Bench, wiring: Wiring, sweep: Sweep) -> bool:
    if not wiring.earlier_run:
        return wiring.calibration == "prompt"
    try:
        earlier_standards(bench, wiring, sweep)
    except InputError:
        return True
    return False


def earlier_standards(bench: Bench, wiring: Wiring, setup: Sweep) -> Reflection:
    """That of the run which the range file names, once sure that its standards hold here."""
    path = bench.range.folder / wiring.calibration
    with RunFile(path) as run:
        header, earlier = run.header(), read_reflection(run)
    if earlier is None or earlier.standards is None or header.setup is None:
        raise InputError(f"{path.name} holds no open, short and load.")
    swept = header.fill.sweep if header.fill else header.setup
    then = replace(swept, parameter=None, corrected=earlier.analyzer_corrected)
    changes = then.differences(setup, ignore=("averaging",))
    if earlier.port != wiring.port:
        changes.append(f"they were on port {earlier.port}")
    notes, receiver = header.scan.notes, bench.identities.get("receiver")
    if (notes.get("range") == "simulated") != bench.range.simulated:
        changes.append(f"that range was {notes.get('range')}")
    elif receiver not in (None, notes.get("receiver")):
        changes.append(f"they were read by {notes.get('receiver')}")
    if changes:
        raise InputError(f"Those in {path.name} do not hold here: {'; '.join(changes)}.")
    return earlier
