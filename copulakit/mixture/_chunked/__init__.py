"""Rows that stay in chunks."""

import copulakit.chunks._dask  # noqa: F401  (it names the extra if Dask is missing)
