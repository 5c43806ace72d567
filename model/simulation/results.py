"""What a simulation gives. Each figure is worked out when it is asked for."""

from dataclasses import dataclass

import numpy as np

from sunworth.model.arrays import Floats
from sunworth.model.simulation import kernel
from sunworth.model.site.hardware import Hardware


@dataclass(frozen=True)
class Flows:
    """Where the energy went, in each step: a month, or an hour.

    In every step, pv + generator = served + spilled + dumped + losses + the rise in stored.
    """

    columns: Floats
    demand_kwh: Floats
    """[step, load]"""
    shed_kwh: Floats
    """[step, load]"""
    hardware: Hardware
    reach: float
    """The share of generation that reaches the buses: see `Hardware.technical_losses`."""

    @property
    def served_kwh(self) -> Floats:
        """[step, load]: delivered to paying customers."""
        return np.maximum(self.demand_kwh - self.shed_kwh, 0.0)

    @property
    def shed_hours(self) -> Floats:
        """Hours in which any load was cut."""
        return self.columns[:, kernel.SHORT]

    @property
    def pv_kwh(self) -> Floats:
        """What the array could give, used or not."""
        return self.columns[:, kernel.SUN] / self.reach

    @property
    def spilled_kwh(self) -> Floats:
        """PV that found no use."""
        return self.columns[:, kernel.SPILLED] / self.reach

    @property
    def generator_kwh(self) -> Floats:
        return self.columns[:, kernel.GENERATED] / self.reach

    @property
    def dumped_kwh(self) -> Floats:
        """Made only to hold the generators at their minimum load."""
        return self.columns[:, kernel.DUMPED] / self.reach

    @property
    def fuel_litres(self) -> Floats:
        generator = self.hardware.generator
        idle = generator.idle_litres_per_kw_hour * self.columns[:, kernel.RUNNING] / self.reach
        return idle + generator.litres_per_kwh * self.generator_kwh

    @property
    def charged_kwh(self) -> Floats:
        """Into the battery's terminals."""
        return self.columns[:, kernel.CHARGED]

    @property
    def discharged_kwh(self) -> Floats:
        """Out of the battery's terminals."""
        return self.columns[:, kernel.DISCHARGED]

    @property
    def stored_kwh(self) -> Floats:
        """Above the minimum charge, at the end of the step."""
        return self.columns[:, kernel.STORED]

    @property
    def inverted_kwh(self) -> Floats:
        """Out of the inverter."""
        return self.columns[:, kernel.INVERTED]

    @property
    def rectified_kwh(self) -> Floats:
        """Out of the rectifier."""
        return self.columns[:, kernel.RECTIFIED]

    @property
    def battery_loss_kwh(self) -> Floats:
        kept = self.columns[:, kernel.INTO_CELLS] - self.columns[:, kernel.FROM_CELLS]
        return self.charged_kwh - self.discharged_kwh - kept + self.columns[:, kernel.FADED]

    @property
    def converter_loss_kwh(self) -> Floats:
        inverting = self.inverted_kwh * (1 / self.hardware.inverter.efficiency - 1)
        return inverting + self.rectified_kwh * (1 / self.hardware.rectifier.efficiency - 1)

    @property
    def technical_loss_kwh(self) -> Floats:
        used = self.pv_kwh - self.spilled_kwh + self.generator_kwh - self.dumped_kwh
        in_lines = (self.hardware.technical_losses or 0.0) * self.columns[:, kernel.SENT]
        return (1 - self.reach) * used + in_lines

    @property
    def non_technical_loss_kwh(self) -> Floats:
        return self.hardware.non_technical_losses * self.columns[:, kernel.SENT]


@dataclass(frozen=True)
class Operation(Flows):
    """A design's life, month by month. A replacement falls at the end of its month."""

    generator_hours: Floats
    """[month, generator]"""
    battery_wear: Floats
    """The share of a battery's life that the month used. It is 0 with `life: years`."""
    battery_capacity_kwh: Floats
    """The nameplate, less what has faded."""
    battery_replaced_kwh: Floats
    """Nameplate that wore out. It is 0 with `life: years`, where the asset's life decides."""
    hourly: Flows | None
    """The same flows for each hour, if a trace was asked for."""

    @property
    def generators_replaced(self) -> Floats:
        """[month, generator]: how many wore out."""
        lives = np.floor(self.generator_hours.cumsum(axis=0) / self.hardware.generator.life_hours)
        return np.diff(lives, axis=0, prepend=0.0)
