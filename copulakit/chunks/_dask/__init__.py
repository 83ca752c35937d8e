"""Runs the same models and kernels on Dask, for data that is larger than memory."""

from copulakit._extras import import_extra as _import_extra

_import_extra("dask.array", "dask", "working in chunks")
