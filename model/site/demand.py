"""Who uses electricity at a site, and how much."""

import numpy as np
from pydantic import Field

from sunworth.model.arrays import Floats
from sunworth.model.site.spelling import Spelling
from sunworth.model.site.values import InputFile, NonNegative, Rate, Share, Whole


class Demand(Spelling):
    """An appliance survey or a measured load, and the number of users."""

    appliances: InputFile | None = None
    """The appliance table."""
    file: InputFile | None = None
    """A measured load, in place of the appliance table. It is year 0."""
    growth_per_year: Rate = 0.0
    """With `file`: the load compounds at this rate."""
    variability: Share = 0.1
    """How far each appliance's daily hours and windows vary."""
    user_years: tuple[Whole, ...] = (0,)
    """The years at which `users` are counted. Counts are linear between them, then level."""
    users: dict[str, tuple[NonNegative, ...]] = Field(default_factory=dict)
    """The number of users in each class at each of `user_years`."""

    def count_users(self, years: int) -> dict[str, Floats]:
        """Give each class's users in each year of the project."""
        return {
            name: np.interp(np.arange(years), self.user_years, counts)
            for name, counts in self.users.items()
        }
