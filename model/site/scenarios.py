"""How the hours of the record are sampled to stand for a year."""

from typing import Annotated

from pydantic import Field

from sunworth.model.site.section import Section
from sunworth.model.site.values import Whole


class Sampling(Section):
    """The operational scenarios: stretches of weather and load, each standing for a year."""

    count: Whole = Field(20, ge=1)
    """How many scenarios are kept."""
    hours: Whole = Field(72, ge=24, le=8760)
    """The length of a window. 8760 runs whole years."""
    start_hour: Whole = Field(8, ge=0, le=23)
    """The clock hour at which each window begins."""
    seasons: dict[str, tuple[Annotated[Whole, Field(ge=1, le=12)], ...]] = Field(
        default_factory=dict
    )
    """The months of each season, such as `{wet: [3, 4, 5], dry: [...]}`. Each scenario then
    holds one window from each season."""
