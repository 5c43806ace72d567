"""One Prefect flow for each question. Wiring only."""

from sunworth.tasks.runtime import configure_prefect

configure_prefect()
