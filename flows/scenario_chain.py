"""From PV yield and load to checked scenarios."""

from sunworth.model.site.site import Site
from sunworth.tasks.bundle import Bundle
from sunworth.tasks.scenarios import check_scenarios, make_scenarios


def prepare_scenarios(site: Site, pv: Bundle, load: Bundle) -> Bundle:
    seasonal_tariff = bool(site.revenue and site.revenue.tariff_by_season)
    scenarios = make_scenarios(site.scenarios, site.seed, pv, load, seasonal_tariff)
    check_scenarios(scenarios)
    return scenarios
