"""The parts and running costs that `hardware` prices, and the plan does not know."""

from typing import Literal

import numpy as np
from pydantic import Field

from sunworth.model.arrays import Floats
from sunworth.model.site.section import Section
from sunworth.model.site.values import NOTHING, Amount, NonNegative, Positive, Whole


class Equipment(Section):
    """An asset that the plan does not know."""

    cost: Amount
    """Its price for each unit of `per`."""
    per: Literal["inverter_kw", "diesel_kw", "site"]
    """What it is bought for. One with `diesel_kw` takes the place of the plan's generator."""
    life_years: Whole = Field(ge=1)
    """It is depreciated over this many years. A generator is bought again when its hours are up,
    and anything else at this age."""
    imported: bool = False
    """Whether it is paid for in hard currency."""

    def find_price_share(self, order: Floats) -> Floats:
        """Unlike an `Asset`, it has no quantity discounts."""
        return np.ones_like(order, dtype=float)


class RunningCosts(Section):
    """Paid in local currency, besides those of `costs`."""

    fixed_per_month: Amount = NOTHING
    """Staff, rent and upkeep of the lines."""
    per_pv_kw_year: Amount = NOTHING
    """Upkeep of the array."""
    per_battery_kwh_year: Amount = NOTHING
    """Upkeep of the battery."""
    per_generator_hour: Amount = NOTHING
    """Upkeep for each hour that each generator runs."""


class Transport(Section):
    """A delivery of fuel burns some of it (Szabó and others, 2011)."""

    hours_each_way: NonNegative = 0.0
    """From the pump to the site."""
    litres_per_hour: NonNegative = 12.0
    """What the vehicle burns."""
    litres_delivered: Positive = 300.0
    """In one trip."""

    @property
    def markup(self) -> float:
        return 1 + 2 * self.hours_each_way * self.litres_per_hour / self.litres_delivered
