"""What the comparison of supply reads of a site, and what stands in for parts that it lacks."""

from dataclasses import dataclass
from typing import Self

from sunworth.model.site.basics import Horizon, Money
from sunworth.model.site.economics import Asset, Costs, Limits
from sunworth.model.site.hardware import Generator
from sunworth.model.site.site import Site
from sunworth.model.site.supply import Supply
from sunworth.model.site.system import System
from sunworth.model.site.values import Amount

DEFAULT_RATE = 0.1
DEFAULT_COVERAGE = 0.95
DEFAULT_PARTS = {
    "pv_kw": (Amount(1400.0, "USD"), 20, 0.015),
    "battery_kwh": (Amount(350.0, "USD"), 10, 0.01),
}
"""Price, life in years and yearly upkeep share, where the site has no such asset."""


@dataclass(frozen=True)
class SupplyTerms:
    money: Money
    horizon: Horizon
    system: System
    assets: dict[str, Asset]
    costs: Costs
    limits: Limits
    supply: Supply
    engine: Generator
    site_rate: float | None
    """The real discount rate, if the site has a `finance` section."""

    @classmethod
    def of(cls, site: Site) -> Self:
        return cls(
            site.money,
            site.horizon,
            site.system,
            site.assets,
            site.costs,
            site.limits,
            _borrow_diesel_prices(site),
            site.hardware.generator if site.hardware else Generator(),
            site.finance.real_discount_rate if site.finance else None,
        )

    @property
    def rate(self) -> float:
        return DEFAULT_RATE if self.site_rate is None else self.site_rate

    @property
    def min_coverage(self) -> float:
        return self.supply.min_coverage or max(DEFAULT_COVERAGE, self.limits.min_coverage)

    def list_unread_keys(self) -> list[str]:
        """Name the site's settings that would move these costs, but are left to the appraisal."""
        settings = {
            "system.panel_kw": self.system.panel_kw,
            "system.battery.unit_kwh": self.system.battery.unit_kwh,
            **{
                f"assets.{name}.{key}": getattr(asset, key)
                for name, asset in self.assets.items()
                for key in ("fade_per_year", "discounts")
            },
        }
        return [key for key, value in settings.items() if value]


def _borrow_diesel_prices(site: Site) -> Supply:
    """Take the prices that the site gives elsewhere, before falling back on the defaults."""
    supply, found = site.screening.supply if site.screening else Supply(), dict[str, object]()
    if site.stress and site.stress.fuel.price_per_litre:
        found["fuel_per_litre"] = (site.stress.fuel.price_per_litre,)
    if site.sizing and site.sizing.fuel_per_litre:
        found["fuel_per_litre"] = (site.sizing.fuel_per_litre,)
    if site.sizing and site.sizing.generator_cost_per_kw:
        found["cost_per_kw"] = site.sizing.generator_cost_per_kw
    if site.diesel:
        parts = [asset.cost for asset in site.assets.values() if asset.per == "diesel_kw"]
        found["fuel_per_litre"] = site.diesel.fuel_per_litre
        found["cost_per_kw"] = Amount(sum(map(site.money.convert, parts)), site.money.reported)
    lacking = {key: one for key, one in found.items() if key not in supply.diesel.model_fields_set}
    return supply.model_copy(update={"diesel": supply.diesel.model_copy(update=lacking)})
