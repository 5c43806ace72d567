"""The first look at a site."""

from sunworth.model.site.section import Section


class Screening(Section):
    """The first look at a site."""
