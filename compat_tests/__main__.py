"""`python -m compat_tests record` reruns the originals, `add` runs only new cases, `report` compares."""

import argparse
from collections import defaultdict
from functools import partial
from pathlib import Path

from vectfitx.octave.bridge import Octave
from vectfitx.octave.compare import deviation, tolerance

from . import originals, recording
from .cases import CASES
from .scripts import SCRIPTS
from .verdict import faults


def record(data: Path, only_new: bool = False) -> None:
    cases = SCRIPTS | CASES
    records = {name: old for name, old in recording.load().items() if name in cases} if only_new else {}
    with Octave() as octave:
        oracle = originals.Oracle(octave, originals.folder())
        for name, case in cases.items():
            if name not in records:
                outputs = oracle.run(case, data)
                records[name] = outputs, oracle.sensitivity(case, outputs, data)
        recording.save(oracle.provenance(), records)
    print(f"the recordings hold {len(records)} cases")


def report(data: Path) -> None:
    records, groups = recording.load(), defaultdict(list)
    for name, case in (CASES | SCRIPTS).items():
        kind = getattr(case, "kind", "script")
        if kind == "departure":
            continue
        ours, (theirs, moves) = case.port(data) if kind == "script" else case.port(), records[name]
        pairs = [(deviation(key, ours[key], theirs[key]), tolerance(moves[key])) for key in theirs]
        label = {"values": case.function, "script": "example scripts", "quality": "rank-deficient"}[kind]
        groups[label].append((pairs if kind != "quality" else [], faults(case, ours, records[name])))
    print("| function | cases | failed | largest deviation within 1e-9 | cases past 1e-9 |")
    print("| --- | --- | --- | --- | --- |")
    for label, results in groups.items():
        within = [value for pairs, _ in results for value, _ in pairs if value <= 1e-9]
        past = sum(any(value > 1e-9 for value, _ in pairs) for pairs, _ in results)
        failed = sum(bool(found) for _, found in results)
        figures = f"{max(within):.0e} | {past}" if within else "- | -"
        print(f"| {label} | {len(results)} | {failed} | {figures} |")


parser = argparse.ArgumentParser(prog="python -m compat_tests", description=__doc__)
parser.add_argument("action", choices=["record", "add", "report"])
parser.add_argument("--data", type=Path, default="../shared/data/published", help="the published data files")
arguments = parser.parse_args()
if not (arguments.data / "fdne.txt").is_file():
    parser.error(f"no fdne.txt in {arguments.data}; give the folder of the published data with --data")
{"record": record, "add": partial(record, only_new=True), "report": report}[arguments.action](
    arguments.data.resolve()
)
