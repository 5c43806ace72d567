"""From a site's demand to a checked pool of days."""

from sunworth.model.site.demand import Demand
from sunworth.model.site.site import Site
from sunworth.tasks.bundle import Bundle
from sunworth.tasks.load.stages import check_load, read_load, synthesise_load


def prepare_load(site: Site, strict: bool = True) -> Bundle:
    """Read, synthesise and check. If not `strict`, a short record or no users only warns."""
    demand = site.need(Demand)
    if demand.file:
        load = read_load(demand, site.horizon.years, site.location, strict)
    else:
        load = synthesise_load(demand, site.horizon.years, site.seed, strict)
    check_load(load)
    return load
