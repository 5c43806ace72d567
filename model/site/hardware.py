"""The equipment as it really behaves."""

from sunworth.model.site.section import Section


class Hardware(Section):
    """The equipment as it really behaves."""
