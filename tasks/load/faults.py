"""The faults of a demand's file, found without synthesis."""

from sunworth.model.errors import Fault, InputError
from sunworth.model.site.demand import Demand
from sunworth.tasks.load.measured import read_measured
from sunworth.tasks.load.survey import read_survey
from sunworth.tasks.load.users import find_user_faults


def find_demand_faults(demand: Demand) -> list[Fault]:
    """Read the appliance table or the measured load. A missing file is the caller's to name."""
    try:
        if demand.appliances and demand.appliances.is_file():
            survey = read_survey(demand.appliances, demand)
            return [*survey.faults, *find_user_faults(demand, survey)]
        if demand.file and demand.file.is_file():
            read_measured(demand.file, demand, None)
    except InputError as error:
        return list(error.faults)
    return []
