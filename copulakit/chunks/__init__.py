"""Lazy arrays, Dask tasks and clusters. It knows no model."""
