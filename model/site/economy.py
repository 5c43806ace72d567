"""How prices move in a stress test: inflation, the exchange rate and fuel."""

from typing import Annotated

from pydantic import Field

from sunworth.model.site.basics import Currency
from sunworth.model.site.section import Section
from sunworth.model.site.values import Rate, Share


class Inflation(Section):
    """Wilkie's model: each month's inflation is drawn back towards the mean, and then shocked."""

    mean_per_year: Rate | None = Field(None, ge=-0.2)
    """In the long run. By default it is `finance.inflation` for the local currency, and else 0."""
    start_per_year: Rate | None = Field(None, ge=-0.2)
    """When the project begins. By default it is the mean."""
    persistence: Share = Field(0.0, lt=1)
    """The share of one month's departure from the mean that the next month keeps."""
    monthly_spread: Annotated[Share, Field(le=0.1)] = 0.0
    """The standard deviation of a month's shock."""


class Exchange(Section):
    """The price of hard currency follows the two price indices, times a factor that wanders."""

    change_per_year: Rate = Field(0.0, ge=-0.5)
    """How fast hard currency gets dearer, beyond the difference in inflation."""
    persistence: Share = 0.9
    """The share of one month's departure from parity that the next keeps. 1 is a random walk."""
    monthly_spread: Annotated[Share, Field(le=0.25)] = 0.0
    """The standard deviation of a month's shock."""


class Economy(Section):
    """The two currencies. Revenue and running costs are local; fuel and imports are hard."""

    local_currency: Currency | None = None
    """What customers pay in. By default it is `money.currency`. Any other currency is hard."""
    local_inflation: Inflation = Field(default_factory=Inflation)
    """Of the local currency."""
    hard_inflation: Inflation = Field(default_factory=Inflation)
    """Of hard currency."""
    exchange: Exchange = Field(default_factory=Exchange)
    """The rate between them. It starts as `money.exchange_rates` has it."""
