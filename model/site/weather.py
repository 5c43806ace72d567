"""Where a site's weather comes from, and how its panels turn that into power."""

from typing import Literal

from sunworth.model.site.section import Section
from sunworth.model.site.spelling import Spelling
from sunworth.model.site.values import InputFile, Number, Positive, Share


class Weather(Spelling):
    """The source of the hourly weather."""

    source: Literal["nasa-power", "file", "monthly"]
    """NASA POWER's service, a file of your own, or twelve monthly means."""
    file: InputFile | None = None
    """With `source: file`: the file."""
    ghi_kwh_m2_day: tuple[Positive, ...] | None = None
    """With `source: monthly`: mean daily irradiation on the horizontal, January to December."""
    temperature_c: tuple[Number, ...] | None = None
    """With `source: monthly`: mean air temperature, January to December."""


class Pv(Section):
    """The array."""

    losses: Share = 0.14
    """Inverter, dirt and cables. A weather file of PV output takes no further losses."""
