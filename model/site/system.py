"""The equipment as the plan sees it: ideal parts with fixed efficiencies."""

from pydantic import Field

from sunworth.model.site.section import Section
from sunworth.model.site.values import Efficiency, Positive, Share
from sunworth.model.site.weather import Pv


class Battery(Section):
    """The battery, for each kWh of nameplate."""

    charge_efficiency: Efficiency = 0.95
    """The share of the energy going in that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """The share of the energy drawn from the cells that is delivered."""
    power_per_kwh: Positive = 0.5
    """The power limit in kW: on charge before its loss, on discharge as drawn from the cells."""
    min_charge: Share = Field(0.2, lt=1)
    """The share of the nameplate that is never used."""
    start_charge: Share = 0.01
    """The share of the usable energy with which each window begins."""
    unit_kwh: Positive | None = None
    """Buy batteries only in whole units of this size."""


class System(Section):
    """The equipment."""

    pv: Pv = Field(default_factory=Pv)
    """The array."""
    battery: Battery = Field(default_factory=Battery)
    """The battery."""
    panel_kw: Positive | None = None
    """Buy PV only in whole panels, or strings, of this size."""
    line_efficiency: Efficiency = 0.95
    """The share of generation that the lines deliver."""
