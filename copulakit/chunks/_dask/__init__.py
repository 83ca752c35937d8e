"""The part that needs Dask. It is imported only when chunked data arrives."""

from copulakit._support.extras import import_extra

import_extra("dask.array", "dask", "working in chunks")
