#!/usr/bin/python3
"""Measures Rondo beside corosync and the bare driver, on test hosts of its own.

It needs a build with -Dtests=true, in build/ or RONDO_BUILD_DIR. A case's subjects take turns, each
run on a new cluster. Rondo has its default settings; corosync has window_size 300 and max_messages
100. Both run at ordinary priority. The exit status is 1 if a case failed to run or to verify.

The log-* cases keep their logs in /dev/shm, or with sync in /var/tmp. RONDO_BENCH_STATE_MIB
(default: 1024) sets the state of log-catch-up, and scales the log between snapshots in all of them.
"""

import argparse
import math
import sys
from pathlib import Path

from comparison.cases import CASES
from comparison.conditions import DISTANCES, Conditions
from comparison.model import Outcome
from comparison.report import table
from comparison.runner import build_folder, measure, write


def positive(text: str) -> float:
    value = float(text)
    if not 0 < value < math.inf:
        raise ValueError(text)
    return value


def parse() -> argparse.Namespace:
    width = max(map(len, CASES))
    listing = "\n".join(f"  {case.name:{width}}  {case.setup}" for case in CASES.values())
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog=f"cases:\n{listing}")
    parser.add_argument("cases", nargs="*", metavar="CASE",
                        help="default: all but flood-* and failover")
    parser.add_argument("--runs", type=int, default=5, help="of each subject (default: 5)")
    parser.add_argument("--seconds", type=positive, default=1, help="of each run (default: 1)")
    parser.add_argument("--flood-seconds", type=positive, default=600,
                        help="of the one run of a flood-* case (default: 600)")
    parser.add_argument("--alone", action="store_true",
                        help="run only each case's first subject, so never corosync")
    parser.add_argument("--cores", choices=DISTANCES,
                        help="on a virtual machine, count only runs that start and end with the "
                             "two cores sharing a cache (near), or not (far); not for flood-*")
    parser.add_argument("--quiet-host", action="store_true",
                        help="likewise, count only runs that start and end with no other hardware "
                             "thread at work on the two cores")
    parser.add_argument("--out", type=Path, help="a folder (default: comparison/ in the build)")
    options = parser.parse_args()
    if unknown := [name for name in options.cases if name not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}; --help lists them")
    if options.runs < 1:
        parser.error("--runs must be 1 or more")
    return options


def main() -> int:
    options = parse()
    cases = [CASES[name] for name in options.cases] or [c for c in CASES.values() if not c.long]
    build = build_folder()
    out = options.out or build / "comparison"
    out.mkdir(parents=True, exist_ok=True)
    outcomes: list[Outcome] = []
    for case in cases:
        runs, seconds = (1, options.flood_seconds) if case.long else (options.runs, options.seconds)
        conditions = Conditions() if case.long else Conditions(options.cores, options.quiet_host)
        outcomes.append(measure(case, runs, seconds, options.alone, conditions))
        write(out, outcomes)
    print(table(outcomes), end="")
    print(f"The results and charts are in {out}.", file=sys.stderr)
    return int(any(outcome.failure for outcome in outcomes))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OSError as error:
        sys.exit(f"compare.py: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
