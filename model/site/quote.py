"""A home system to be priced."""

from sunworth.model.site.section import Section


class Quote(Section):
    """A home system to be priced."""
