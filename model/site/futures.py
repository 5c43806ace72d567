"""What could happen to demand and prices."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from sunworth.model.errors import Fault, suggest
from sunworth.model.site.section import Section
from sunworth.model.site.values import (
    Efficiency,
    NonNegative,
    PerPeriod,
    Rate,
    Share,
)

if TYPE_CHECKING:
    from sunworth.model.site.site import Site


class Outcome(Section):
    """One way in which a group of futures can turn out. Factors of different groups multiply."""

    probability: Efficiency
    """Its chance. Those of a group sum to 1."""
    demand_factor: PerPeriod[NonNegative] = (1.0,)
    """Scales the energy demanded, not the number of customers."""
    cost_change_per_year: dict[str, PerPeriod[Rate]] = Field(default_factory=dict)
    """For each asset. A change during one period moves the price from the next period on."""
    exchange_change_per_year: PerPeriod[Rate] = (0.0,)
    """A positive change makes imported assets dearer, and touches nothing else."""
    grant_share: PerPeriod[Share] | None = None
    """Replaces `finance.grant_share`."""

    def find_faults(self, site: "Site") -> Iterator[Fault]:
        for name in self.cost_change_per_year:
            if name not in site.assets:
                yield Fault(
                    f"cost_change_per_year.{name}",
                    "There is no such asset.",
                    suggest(name, site.assets),
                )
