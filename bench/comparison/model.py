"""A case runs its subjects in turn; each of its rows sets one figure beside another."""

from dataclasses import dataclass, field
from statistics import median
from typing import Callable, Optional, Sequence

from harness import Sandbox

from .probes import Figures

Subject = Callable[[Sandbox, float], Figures]
# For each subject and figure, the value from each run.
Samples = dict[str, dict[str, list[float]]]

PER_SECOND = "/s"
CABLE_SHARE = "% of the cable"
MORE_IS_BETTER = (PER_SECOND, CABLE_SHARE)


@dataclass(frozen=True)
class Target:
    text: str
    # Of Rondo's median, and its ratio to the other's. None if there is no ratio to judge.
    met: Callable[[float, Optional[float]], Optional[bool]]


def ratio_target(text: str, holds: Callable[[float], bool]) -> Target:
    return Target(text, lambda _, ratio: None if ratio is None else holds(ratio))


def at_least(factor: float) -> Target:
    return ratio_target(f"{factor:g}x or more", lambda ratio: ratio >= factor)


def lower_by(factor: float) -> Target:
    return ratio_target(f"{factor:g}x lower", lambda ratio: ratio * factor <= 1)


def within(factor: float) -> Target:
    return ratio_target(f"within {factor:g}x", lambda ratio: ratio <= factor)


def under(limit: float) -> Target:
    return Target(f"under {limit:g}", lambda value, _: value < limit)


def reaches(limit: float) -> Target:
    return Target(f"{limit:g} or more", lambda value, _: value >= limit)


@dataclass(frozen=True)
class Row:
    measure: str
    unit: str
    figure: str
    target: Optional[Target] = None
    # Another figure of the first subject, and its label, in place of the best other subject's.
    beside: Optional[tuple[str, str]] = None
    other: Optional[str] = None  # A subject's label, likewise.
    ours: Optional[str] = None  # The label of the subject to judge, in place of the first.


@dataclass(frozen=True)
class Case:
    name: str
    setup: str
    subjects: dict[str, Subject]  # The first is the one that is judged.
    rows: Sequence[Row]
    long: bool = False  # Runs once, for the flood's length, and only when named.


@dataclass(frozen=True)
class Spread:
    label: str
    runs: list[float]
    median: float
    least: float
    most: float

    @staticmethod
    def of(label: str, runs: list[float]) -> "Spread":
        return Spread(label, runs, median(runs), min(runs), max(runs))


@dataclass(frozen=True)
class Finding:
    measure: str
    unit: str
    ours: Spread
    other: Optional[Spread]
    ratio: Optional[float]  # Ours over the other's: the median of those of each run.
    target: Optional[str]
    met: Optional[bool]


@dataclass(frozen=True)
class Outcome:
    case: str
    setup: str
    seconds: float
    samples: Samples
    findings: list[Finding] = field(default_factory=list)
    failure: Optional[str] = None


def judge(row: Row, samples: Samples) -> Finding:
    spreads = [Spread.of(label, figures[row.figure]) for label, figures in samples.items()
               if row.figure in figures]
    ours, *others = sorted(spreads, key=lambda spread: spread.label != row.ours)
    if row.other:
        others = [spread for spread in others if spread.label == row.other]
    if row.beside:
        others = [Spread.of(row.beside[1], samples[ours.label][row.beside[0]])]
    sign = 1 if row.unit in MORE_IS_BETTER else -1
    other = max(others, key=lambda spread: sign * spread.median) if others else None
    ratio = None
    if other and other.least > 0:
        ratio = median(mine / theirs for mine, theirs in zip(ours.runs, other.runs))
    return Finding(row.measure, row.unit, ours, other, ratio,
                   row.target.text if row.target else None,
                   row.target.met(ours.median, ratio) if row.target else None)
