"""The parts of a site that the plan reads."""

from dataclasses import dataclass, fields
from typing import Self

from sunworth.model.site.basics import Horizon, Money
from sunworth.model.site.economics import Asset, Costs, Finance, Limits, Revenue, Risk
from sunworth.model.site.futures import Outcome
from sunworth.model.site.site import Site
from sunworth.model.site.system import System


@dataclass(frozen=True)
class Terms:
    """All that the plan depends on, besides its scenarios and customers."""

    money: Money
    horizon: Horizon
    system: System
    assets: dict[str, Asset]
    costs: Costs
    revenue: Revenue
    finance: Finance
    risk: Risk
    limits: Limits
    futures: dict[str, dict[str, Outcome]]

    @classmethod
    def of(cls, site: Site) -> Self:
        site.need(Revenue)
        site.need(Finance)
        return cls(**{field.name: getattr(site, field.name) for field in fields(cls)})
