"""Calls each function of copulakit.cython_api without the GIL."""

from copulakit cimport cython_api as ck


def call(str name, ck.Kernel kernel, const double[::1] x, double[::1] out, long index):
    """`index` is the dimension for logpdf, and else the column."""
    cdef int which = ["logpdf", "marginal_cdf", "marginal_logpdf", "marginal_quantile"].index(name)
    with nogil:
        if which == 0:
            ck.logpdf(kernel, &x[0], out.shape[0], index, &out[0])
        elif which == 1:
            ck.marginal_cdf(kernel, index, &x[0], out.shape[0], &out[0])
        elif which == 2:
            ck.marginal_logpdf(kernel, index, &x[0], out.shape[0], &out[0])
        else:
            ck.marginal_quantile(kernel, index, &x[0], out.shape[0], &out[0])
    return out.base
