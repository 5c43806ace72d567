"""The parts of a site that the sizing reads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from sunworth.model.errors import Fault, raise_faults
from sunworth.model.site.basics import Horizon, Money
from sunworth.model.site.economics import Asset, Costs, Finance, Limits, Revenue
from sunworth.model.site.hardware import Hardware
from sunworth.model.site.site import Site
from sunworth.model.site.sizing import Sizing
from sunworth.model.site.stress import Stress
from sunworth.model.site.system import System
from sunworth.model.sizing.prices import FurtherPrices, gather_prices


@dataclass(frozen=True)
class SizingTerms:
    """All that the search depends on, besides the weather and the load."""

    money: Money
    horizon: Horizon
    system: System
    hardware: Hardware
    sizing: Sizing
    assets: dict[str, Asset]
    costs: Costs
    prices: FurtherPrices
    revenue: Revenue | None
    finance: Finance
    limits: Limits
    unread: tuple[str, ...]
    """What other commands read of this site, and the search does not."""

    @classmethod
    def of(cls, site: Site) -> Self:
        sizing, stress = site.sizing or Sizing(), site.stress or Stress()
        priced = {asset.per for asset in site.assets.values() if asset.cost.value}
        raise_faults(
            Fault(
                "assets",
                f"Nothing is paid for each {per}, so more would always be better.",
                f"Add an asset with per: {per}, or set sizing.{per} to one size.",
            )
            for per, sizes in (("pv_kw", sizing.pv_kw), ("battery_kwh", sizing.battery_kwh))
            if per not in priced and not (sizes and sizes.count == 1)
        )
        hardware = site.hardware or Hardware()
        kept = math.prod(
            1 - one.fade_per_year for one in site.assets.values() if one.per == "pv_kw"
        )
        if not hardware.pv.degradation_per_year:
            panels = hardware.pv.model_copy(update={"degradation_per_year": 1 - kept})
            hardware = hardware.model_copy(update={"pv": panels})
        return cls(
            site.money,
            site.horizon,
            site.system,
            hardware,
            sizing,
            site.assets,
            site.costs,
            gather_prices(site, sizing, stress),
            site.revenue,
            site.need(Finance),
            site.limits,
            tuple(_list_unread(site, sizing, stress)),
        )

    def list_lives(self, per: str) -> list[int]:
        return [asset.life_years for asset in self.assets.values() if asset.per == per]

    @property
    def pv_life_years(self) -> int | None:
        """When the panels are bought again: with the asset that fades, or the longest-lived."""
        panels = [one for one in self.assets.values() if one.per == "pv_kw"]
        fading = [one for one in panels if one.fade_per_year]
        return max((one.life_years for one in fading or panels), default=None)

    @property
    def worn_assets(self) -> list[str]:
        """The assets that go when the cells wear out: the battery's shortest-lived."""
        lives = self.list_lives("battery_kwh")
        return [
            name
            for name, asset in self.assets.items()
            if self.hardware.battery.life != "years"
            and asset.per == "battery_kwh"
            and asset.life_years == min(lives)
        ]


def _list_unread(site: Site, sizing: Sizing, stress: Stress) -> Iterator[str]:
    risk = stress.demand
    if (
        risk.level != 1
        or risk.growth_per_year
        or (risk.elasticity and risk.reference_tariff_per_kwh)
    ):
        yield (
            "The design is sized for the stated demand. The level, growth and price elasticity in "
            "stress.demand are not applied."
        )
    if site.diesel and not any(sizing.fleets):
        yield "The section diesel backs up the plan alone. To try one, set sizing.generators_kw."
    elif site.diesel:
        yield "Generators follow the fuel curve of hardware.generator, not diesel.litres_per_kwh."
    for name, asset in site.assets.items():
        if asset.fade_per_year and asset.per == "battery_kwh":
            yield (
                f"The search leaves out assets.{name}.fade_per_year. For a battery that fades with "
                "use, set hardware.battery.life to fade."
            )
        elif asset.fade_per_year and site.hardware and site.hardware.pv.degradation_per_year:
            yield f"hardware.pv.degradation_per_year is used, not assets.{name}.fade_per_year."
