"""Run every job beside its peers, or those whose names contain one of the given words."""

from __future__ import annotations

import importlib
import sys
import warnings
from pathlib import Path

from harness import JOBS, time_ours, time_peer


def main(words: list[str]) -> None:
    warnings.simplefilter("ignore")
    for path in sorted(Path(__file__).parent.glob("jobs_*.py")):
        importlib.import_module(path.stem)
    print(f"{'job':<52}{'1 thread':>10}{'all':>10}{'peer':>10}{'ratio':>8}{'target':>8}")
    for job in JOBS:
        if words and not any(word in job.name for word in words):
            continue
        case = job.prepare()
        (single, _), (ours, answer) = time_ours(case, 1), time_ours(case, None)
        peers = {}
        for name in case.peers:
            peers[name], theirs = time_peer(case, name)
            case.check(answer, name, theirs)
        fastest = min(peers, key=peers.__getitem__)
        times = "".join(f"{1e3 * seconds:>8.2f}ms" for seconds in (single, ours, peers[fastest]))
        print(f"{job.name:<52}{times}{peers[fastest] / ours:>7.1f}x{job.target:>7g}x  {fastest}")


if __name__ == "__main__":
    main(sys.argv[1:])
