from pathlib import Path
from typing import Annotated

import typer

from sunworth.terminal import console


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new site's folder.")],
    lat: Annotated[float, typer.Option(help="Degrees north; south is negative.")],
    lon: Annotated[float, typer.Option(help="Degrees east; west is negative.")],
) -> None:
    """Start a site: a commented file and an appliance table."""
    from sunworth.tasks.starter import start_site

    for path in start_site(folder, lat, lon):
        console.print(f"Wrote {path}", soft_wrap=True)
    console.print(
        "Put in your own counts and prices, then use `sunworth check` and `sunworth run`."
    )
