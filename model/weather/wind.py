"""Wind at another height."""

STANDARD_HEIGHT_M = 10.0


def scale_wind(from_height_m: float, to_height_m: float = STANDARD_HEIGHT_M) -> float:
    """Give the ratio of the speeds at two heights over open land, by the one-seventh power law."""
    return float((to_height_m / from_height_m) ** (1 / 7))
