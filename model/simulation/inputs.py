"""What a simulation is given: a design, and the hours that it meets."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from sunworth.model.arrays import Floats


@dataclass(frozen=True)
class Design:
    """What is installed. A size is one number, or what stands in each year; it never falls."""

    pv_kw: float | Floats = 0.0
    battery_kwh: float | Floats = 0.0
    generators_kw: Sequence[float] = ()
    inverter_kw: float | Floats | None = None
    """By default `hardware.inverter.kw`, or else no limit."""
    pv_life_years: int | None = None
    """Panels of this age are bought again, and start to degrade afresh."""


@dataclass(frozen=True)
class Conditions:
    """The weather and the load, in years of 8,760 hours from 1 January.

    An array that holds fewer years than the run is repeated. C-ordered float64 is not copied.
    """

    pv_kw_per_kwp: Floats
    """[year, hour], after temperature and `system.pv.losses`."""
    load_kw: Floats
    """[load, year, hour], as the customers would use it."""
    names: Sequence[str] = ()
    """Of the loads, to be looked up in `hardware.priorities`."""
    customers: ArrayLike = 1.0
    """[load] or [year, load]. It matters only to `shedding: customer`."""
    load_factor: ArrayLike = 1.0
    """Multiplies the load: a number, [load], [year, load] or [month, load]; `load` may be 1."""
    pv_factor: float = 1.0
    """Multiplies the PV yield."""
    temperature_c: Floats | None = None
    """[year, hour], of the air; 25 °C where unknown. It matters only to `life: fade`."""
