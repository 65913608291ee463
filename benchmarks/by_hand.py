"""An audit for the policy `paper` alone, in plain Python: `python by_hand.py WORLD LOG`.

It is the baseline for `harness audit`. It takes its input on trust, and keeps no chain for a leak.
"""

import csv
import sys
import tomllib
from collections import defaultdict
from pathlib import Path


def audit(objects: dict[str, dict[str, str]], log: Path) -> tuple[int, list[tuple[int, int]], int]:
    """Count the requests, list the denied lines with those that block them, and count the leaks."""
    labels = {name: (given.get("class"), given.get("dataset")) for name, given in objects.items()}
    datasets = {dataset for _, dataset in labels.values() if dataset}
    bits = {None: 0} | {dataset: 1 << number for number, dataset in enumerate(datasets)}
    chosen = defaultdict(dict)  # For each subject and class: the dataset, and the line of its read.
    knows, holds, leaked = defaultdict(int), defaultdict(int), defaultdict(int)
    denied, line = [], 1
    with log.open(newline="") as stream:
        rows = csv.reader(stream)
        next(rows)
        for line, (_, subject, action, name) in enumerate(rows, 2):
            coi_class, dataset = labels[name]
            if action == "read":
                knows[subject] |= holds[name] | bits[dataset]
                if dataset:
                    first, earlier = chosen[subject].setdefault(coi_class, (dataset, line))
                    if first != dataset:
                        denied.append((line, earlier))
                continue
            holds[name] |= knows[subject]
            leaked[dataset] |= knows[subject] & ~bits[dataset]
            for other, earlier in chosen[subject].values():
                if other != dataset:
                    denied.append((line, earlier))
                    break
    return line - 1, denied, sum(mask.bit_count() for mask in leaked.values())


if __name__ == "__main__":
    world = tomllib.loads(Path(sys.argv[1]).read_text())
    requests, denied, leaks = audit(world["objects"], Path(sys.argv[2]))
    print(f"{requests} requests: {len(denied)} denied, {leaks} leaks.")
