"""Settings that place a table's readings in time."""

from typing import Any, Literal

from pydantic import Field, field_validator

from sunworth.model.site.basics import Location
from sunworth.model.site.spelling import Spelling
from sunworth.model.site.values import Whole


class Readings(Spelling):
    """How a file of values against time is read, where it cannot tell."""

    column: str | None = Field(None, coerce_numbers_to_str=True)
    """With `file`: the column that holds the values, where several could."""
    step_minutes: Whole | None = Field(None, ge=1, le=60)
    """With `file`: the step of values that have no times."""
    stamps: Literal["start", "end"] | None = None
    """With `file`: whether a time marks the start or the end of its step."""
    timezone: str | None = None
    """With `file`: the zone of its times, such as `UTC`. It overrules any that the file gives."""

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: Any) -> str | None:
        return Location._check_timezone(name)
