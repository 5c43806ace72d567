"""From PV yield and load to checked scenarios."""

from sunworth.model.site.site import Site
from sunworth.tasks.bundle import Bundle
from sunworth.tasks.scenarios import check_scenarios, make_scenarios


def prepare_scenarios(site: Site, pv: Bundle, load: Bundle) -> Bundle:
    scenarios = make_scenarios(site.scenarios, site.seed, pv, load)
    check_scenarios(scenarios)
    return scenarios
