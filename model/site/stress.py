"""A lender's stress test."""

from sunworth.model.site.section import Section


class Stress(Section):
    """A lender's stress test."""
