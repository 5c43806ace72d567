"""A new site's folder."""

import json
from pathlib import Path
from string import Template

from sunworth.data import DATA
from sunworth.model.errors import InputError
from sunworth.model.site.basics import Location
from sunworth.model.site.parse import parse_site


def start_site(folder: Path, latitude: float, longitude: float) -> list[Path]:
    """Write a commented site file and an appliance table, over nothing that is there."""
    place = {"latitude": latitude, "longitude": longitude}
    zone = parse_site({"location": place}).need(Location).zone
    name = json.dumps(folder.resolve().name, ensure_ascii=False)
    texts = {
        folder / file: Template((DATA / "starter" / file).read_text(encoding="utf-8")).substitute(
            place, name=name, timezone=zone
        )
        for file in ("site.yaml", "appliances.csv")
    }
    try:
        for path in texts:
            if path.exists():
                raise InputError(str(path), "It is there already.", "Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(
            str(folder), f"It cannot be written: {error.strerror}.", "Choose another folder."
        ) from None
    return list(texts)
