"""When a served site is appraised again."""

from sunworth.model.site.section import Section


class Schedule(Section):
    """When a served site is appraised again."""
