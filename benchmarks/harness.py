"""What the benchmarks share. Each times both sides in one run, and checks that they agree."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import TypeVar
from unittest.mock import patch

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Finding:
    """One figure, usually a ratio, beside its target."""

    work: str
    figure: float
    unit: str
    """Such as "times as fast as RAMP"."""
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    """The times behind the ratio, and how closely the answers agree."""

    @property
    def holds(self) -> bool:
        return (self.at_least is None or self.figure >= self.at_least) and (
            self.at_most is None or self.figure <= self.at_most
        )


def time_best(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """Give the shortest of several timings, in seconds, and the last answer."""
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = work()
        timings.append(time.perf_counter() - started)
    return min(timings), answer


def bypass_cache(work: Callable[[], Answer]) -> Callable[[], Answer]:
    """Make each call of `work` start from an empty cache."""

    def run() -> Answer:
        with TemporaryDirectory() as home, patch.dict(os.environ, SUNWORTH_HOME=home):
            return work()

    return run


def require_agreement(what: str, ours: float, theirs: float, tolerance: float) -> float:
    """Give the relative difference, or stop: a fast wrong answer is no finding."""
    difference = abs(ours - theirs) / (max(abs(ours), abs(theirs)) or 1.0)
    if not difference <= tolerance:
        raise SystemExit(f"The two sides disagree on {what}: {ours!r} against {theirs!r}.")
    return difference
