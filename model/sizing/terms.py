"""The parts of a site that the sizing reads."""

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
    stress_moves_demand: bool
    """Whether `stress` centres its draws on another demand than the stated one."""

    @classmethod
    def of(cls, site: Site) -> Self:
        sizing, stress = site.sizing or Sizing(), site.stress or Stress()
        risk = stress.demand
        priced_elsewhere = risk.elasticity and risk.reference_tariff_per_kwh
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
        return cls(
            site.money,
            site.horizon,
            site.system,
            site.hardware or Hardware(),
            sizing,
            site.assets,
            site.costs,
            gather_prices(sizing, stress),
            site.revenue,
            site.need(Finance),
            site.limits,
            bool(risk.level != 1 or risk.growth_per_year or priced_elsewhere),
        )

    def list_lives(self, per: str) -> list[int]:
        return [asset.life_years for asset in self.assets.values() if asset.per == per]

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
