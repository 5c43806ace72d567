"""The search for the one-off design of least cost."""

from sunworth.model.site.section import Section


class Sizing(Section):
    """The search for the one-off design of least cost."""
