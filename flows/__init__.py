"""One Prefect flow for each question. Wiring only."""

from sunworth.tasks.compiled import place_compiled_code
from sunworth.tasks.runtime import configure_prefect

configure_prefect()
place_compiled_code()
