"""Reads and writes images chunk by chunk."""

import copulakit.chunks._dask  # noqa: F401  (it names the extra if Dask is missing)
