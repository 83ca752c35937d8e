# The kernels that other packages' Cython may call, with or without the GIL.
# docs/cython.md has an example. These declarations stay the same in every release.
from libc.stdint cimport int64_t


# Kernel(copula) prepares any copula of copulakit.copulas. Threads may share one.
cdef class Kernel:
    cdef object _density
    cdef int _flips


# Each function writes n values to `out` and returns 0, or raises ValueError or MemoryError.

# `u` holds n rows of `dim` uniforms, one row after another.
cdef int logpdf(
    Kernel kernel, const double *u, int64_t n, int64_t dim, double *out
) except -1 nogil

# One column of the latent mixture of a GaussianMixture or a StudentMixture.
cdef int marginal_cdf(
    Kernel kernel, int64_t column, const double *z, int64_t n, double *out
) except -1 nogil
cdef int marginal_logpdf(
    Kernel kernel, int64_t column, const double *z, int64_t n, double *out
) except -1 nogil
cdef int marginal_quantile(
    Kernel kernel, int64_t column, const double *u, int64_t n, double *out
) except -1 nogil
