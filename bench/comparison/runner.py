"""Runs cases, and stores what they found."""

import json
import os
import platform
import re
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Sequence

from harness import NoNamespaces, Sandbox, binary

from . import report
from .conditions import Conditions
from .model import Case, Outcome, Samples, Subject, judge
from .probes import Figures

FAILURES = (AssertionError, NoNamespaces, OSError, subprocess.SubprocessError)
PATIENCE_SECONDS = 120


def build_folder() -> Path:
    return binary("bench/cpg_bench").parents[1]


def run_once(subject: Subject, seconds: float) -> Figures:
    with closing(Sandbox()) as sandbox:
        try:
            return subject(sandbox, seconds)
        except FAILURES as error:
            print(f"{error}\n{sandbox.report(10)}", file=sys.stderr)
            raise


def run_under(conditions: Conditions, subject: Subject, seconds: float) -> Figures:
    """The first run that both starts and ends under those conditions."""
    give_up = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < give_up:
        if conditions.hold():
            figures = run_once(subject, seconds)
            if conditions.hold():
                return figures
    message = f"The cores did not stay {conditions} for one run in {PATIENCE_SECONDS} s."
    print(message, file=sys.stderr)
    raise TimeoutError(message)


def measure(case: Case, runs: int, seconds: float, alone: bool, conditions: Conditions) -> Outcome:
    subjects = list(case.subjects.items())[:1 if alone else None]
    samples: Samples = {label: {} for label, _ in subjects}
    setup = f"{case.setup}; {conditions} cores" if str(conditions) else case.setup
    for run in range(runs):
        # The machine favours whichever goes first, so they take turns at that too.
        for label, subject in subjects[::-1 if run % 2 else 1]:
            print(f"{case.name}, run {run + 1} of {runs}, {label}: ", end="", file=sys.stderr,
                  flush=True)
            try:
                figures = run_under(conditions, subject, seconds)
            except FAILURES as error:
                return Outcome(case.name, setup, seconds, samples, failure=f"{label}: {error}")
            print(", ".join(f"{name} = {report.number(value)}" for name, value in figures.items()),
                  file=sys.stderr)
            for name, value in figures.items():
                samples[label].setdefault(name, []).append(value)
    findings = [judge(row, samples) for row in case.rows if not (alone and row.ours)]
    return Outcome(case.name, setup, seconds, samples, findings)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    options = json.loads(binary("meson-info/intro-buildoptions.json").read_text())
    level = next(option["value"] for option in options if option["name"] == "optimization")
    return (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
            f"Linux {platform.release()}, built with -O{level}.")


def write(out: Path, outcomes: Sequence[Outcome]) -> None:
    results = {"format": 1, "machine": machine(), "cases": [asdict(each) for each in outcomes]}
    (out / "results.json").write_text(json.dumps(results, indent=1) + "\n")
    (out / "results.md").write_text(report.markdown(machine(), outcomes), encoding="utf-8")
    for outcome in outcomes:
        if outcome.findings:
            (out / f"{outcome.case}.svg").write_text(report.chart(outcome), encoding="utf-8")
