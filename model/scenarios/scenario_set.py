"""The operational scenarios, as the plan takes them."""

from dataclasses import dataclass
from functools import cached_property

from sunworth.model.arrays import Floats


@dataclass(frozen=True)
class ScenarioSet:
    """Each scenario stands for a year with one window of hours for each season.

    Without seasons, and for whole years, there is one window. The battery starts afresh in each.
    """

    probability: Floats
    """[scenario], summing to 1."""
    repeats: Floats
    """[window]: how often it recurs in a year. Summed and times the hours, that is 8,760."""
    pv_kw_per_kwp: Floats
    """[scenario, window, hour], before the line's loss."""
    load_kw: Floats
    """[project year, scenario, window, hour], before any future's demand factor."""

    @cached_property
    def window_kwh(self) -> Floats:
        """[project year, scenario, window]."""
        return self.load_kw.sum(axis=3)
