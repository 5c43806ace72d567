"""Many sites: finding them, appraising them on Dask, and ranking them."""
