"""Where a site's weather comes from, and how its panels turn that into power."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field

from sunworth.model.errors import Fault
from sunworth.model.site.section import Section
from sunworth.model.site.spelling import Spelling
from sunworth.model.site.values import InputFile, Number, Share, Whole

if TYPE_CHECKING:
    from sunworth.model.site.site import Site

Files = Annotated[
    tuple[InputFile, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class Weather(Spelling):
    """The source of the hourly weather."""

    source: Literal["nasa-power", "file", "monthly"]
    """NASA POWER's service, a file of your own, or twelve monthly means."""
    years: Whole = Field(10, ge=1, le=30)
    """How many years to fetch (the latest complete ones) or to make from monthly means."""
    url: str = Field("https://power.larc.nasa.gov/api/temporal/hourly/point", pattern="^https?://")
    """With `source: nasa-power`: the service's address."""
    file: Files = ()
    """With `source: file`: the file, or a list of files that make one record."""
    utc_offset_hours: Number | None = Field(None, ge=-14, le=14)
    """With `source: file`: how far its stamps are ahead of UTC, whatever it says itself."""
    ghi_kwh_m2_day: tuple[Annotated[Number, Field(ge=0, le=12)], ...] = ()
    """With `source: monthly`: mean daily irradiation on the horizontal, January to December."""
    temperature_c: tuple[Annotated[Number, Field(ge=-60, le=50)], ...] = ()
    """With `source: monthly`: mean air temperature, January to December."""

    def find_faults(self, site: "Site") -> Iterator[Fault]:  # noqa: ARG002
        if self.source == "file" and not self.file:
            yield Fault("file", "The source is a file, but none is named.", "Add its path.")
        for key in ("ghi_kwh_m2_day", "temperature_c"):
            count = len(getattr(self, key))
            if self.source == "monthly" and count != 12 and (count or key == "ghi_kwh_m2_day"):
                yield Fault(key, f"It has {count} values.", "Give twelve, January to December.")


class Pv(Section):
    """The array."""

    tilt_degrees: Number | None = Field(None, ge=0, le=90)
    """From the horizontal. By default it is the latitude, and at least 10, for rain to clean it."""
    azimuth_degrees: Number | None = Field(None, ge=0, le=360)
    """Clockwise from north. By default the array faces the equator."""
    losses: Share = 0.14
    """Inverter, dirt and cables. A weather file of PV output takes no further losses."""
