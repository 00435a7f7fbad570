"""Adds up Meson's and pytest's results, and prints the closing line of scripts/test."""

import json
import os
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def count_cases(report: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    for case in ElementTree.parse(report).iter("testcase"):
        skipped = case.find("skipped")
        if case.find("failure") is not None or case.find("error") is not None:
            counts["failed"] += 1
        elif skipped is not None:
            reason = " ".join(skipped.get("message", "").split())
            print(f"skipped {case.get('classname')}.{case.get('name')}: {reason}")
            counts["skipped"] += 1
        else:
            counts["passed"] += 1
    return counts


def count_meson(build: Path) -> Counter[str]:
    """A GoogleTest program counts by its cases, and anything else as one."""
    counts: Counter[str] = Counter()
    for line in (build / "meson-logs" / "testlog.json").read_text().splitlines():
        test = json.loads(line)
        report = build / (test["name"].rpartition(" / ")[2] + ".xml")
        whole = {"OK": "passed", "SKIP": "skipped"}.get(test["result"], "failed")
        cases = count_cases(report) if report.exists() else Counter([whole])
        if whole == "failed" and not cases["failed"]:
            cases["failed"] = 1  # It crashed or ran out of time.
        counts += cases
    return counts


def main() -> int:
    build = Path(sys.argv[1])
    counts = sum(map(count_cases, (build / "reports").glob("*.xml")), count_meson(build))
    skipped_as_root = counts["skipped"] > 0 and os.geteuid() == 0
    if skipped_as_root:
        print("Root lacks no privilege, so no test may be skipped.")
    print(f"{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")
    return 1 if counts["failed"] or not counts["passed"] or skipped_as_root else 0


if __name__ == "__main__":
    sys.exit(main())
