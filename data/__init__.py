"""Example sites and catalogues."""

from pathlib import Path

DATA = Path(__file__).parent
EXAMPLES = DATA / "examples"
