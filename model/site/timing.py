"""Whether to build now or to wait."""

from sunworth.model.site.section import Section


class Timing(Section):
    """Whether to build now or to wait."""
