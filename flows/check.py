"""The check of a site's inputs. It uses no network."""

from sunworth.flows import run
from sunworth.flows.load_chain import prepare_load
from sunworth.flows.pv_chain import prepare_pv
from sunworth.flows.question import Changes, OutFolder, SiteName, WeatherFiles, question
from sunworth.model.errors import InputError, raise_faults
from sunworth.model.plan.program import find_price_faults
from sunworth.model.plan.terms import Terms
from sunworth.tasks.check_report import report_check
from sunworth.tasks.publish import publish
from sunworth.tasks.result import Result
from sunworth.tasks.site_file import load_site


@question
def check(
    site: SiteName, changes: Changes = None, weather: WeatherFiles = None, out: OutFolder = None
) -> Result:
    """Are my inputs sound?"""
    opened = load_site(site, changes, weather)
    lacking = [key for key in run.NEEDS if not getattr(opened, key)]
    fetches = opened.weather is not None and opened.weather.source == "nasa-power"
    faults = [] if lacking else find_price_faults(Terms.of(opened))
    for prepare, wanted in (
        (prepare_load, opened.demand),
        (prepare_pv, opened.weather and not fetches),
    ):
        try:
            if wanted:
                prepare(opened)
        except InputError as error:
            faults += error.faults
    raise_faults(faults)
    return publish("check", opened, out, report_check(opened.name, lacking, fetches))
