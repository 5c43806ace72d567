"""The site schema and the mathematics. No Prefect, no files, no network."""
