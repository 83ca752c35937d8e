# cython: language_level=3, auto_pickle=False
"""The kernels that other packages' Cython may call; cython_api.pxd declares them."""

from cpython.object cimport PyObject, PyTypeObject
from libc.math cimport INFINITY

from copulakit._kernels cimport _c_api as c
from copulakit._kernels._core cimport Density, MixtureCopula, check

from copulakit.copulas._base import Copula as _Copula


cdef extern from "Python.h" nogil:
    # It reads only the object's type, which never changes.
    bint PyObject_TypeCheck(PyObject *value, PyTypeObject *kind)


cdef PyTypeObject *MIXTURE_TYPE = <PyTypeObject *> MixtureCopula


cdef class Kernel:
    """A copula of `copulakit.copulas`, prepared for the functions of cython_api.pxd."""

    def __cinit__(self, copula):
        if not isinstance(copula, _Copula):
            raise ValueError(
                f"copula must be a copula, such as Clayton(2) or a model's copula_; got {copula!r}"
            )
        self._density, self._flips = copula._density()


cdef int check_call(Kernel kernel, int64_t n) except -1 nogil:
    if kernel is None or n < 0:
        with gil:
            raise ValueError("the kernel must not be None, and n must not be negative")
    return 0


cdef int finish(c.ck_status status, str cause) except -1 nogil:
    if status != c.CK_OK:
        with gil:
            if status == c.CK_INVALID:
                raise ValueError(cause)
            check(status)
    return 0


cdef int logpdf(
    Kernel kernel, const double *u, int64_t n, int64_t dim, double *out
) except -1 nogil:
    check_call(kernel, n)
    if dim != (<Density> kernel._density).dim:
        finish(c.CK_INVALID, "dim is not the copula's number of dimensions")
    cdef c.ck_points points
    points.u, points.n, points.flips = <const char *> u, n, kernel._flips
    points.row_stride, points.column_stride = dim * sizeof(double), sizeof(double)
    return finish(
        (<Density> kernel._density).evaluate(&points, out),
        "u must lie in [0, 1], and for a mixture its latent values must be within 1e150",
    )


cdef int margin(
    Kernel kernel,
    int64_t column,
    c.ck_margin_function function,
    const double *x,
    int64_t n,
    double *out,
) except -1 nogil:
    check_call(kernel, n)
    if kernel._flips or not PyObject_TypeCheck(<PyObject *> kernel._density, MIXTURE_TYPE):
        finish(c.CK_INVALID, "only a GaussianMixture or a StudentMixture has latent margins")
    if not 0 <= column < (<Density> kernel._density).dim:
        finish(c.CK_INVALID, "the column is out of range")
    cdef bint takes_uniforms = function == c.CK_QUANTILE
    cdef double least = 0 if takes_uniforms else -INFINITY, most = 1 if takes_uniforms else INFINITY
    cdef int64_t i
    for i in range(n):
        if not least <= x[i] <= most:
            finish(c.CK_INVALID, "no value may be NaN, and u must lie in [0, 1]")
    return finish((<MixtureCopula> kernel._density).margin(column, function, x, n, out), "")


cdef int marginal_cdf(
    Kernel kernel, int64_t column, const double *z, int64_t n, double *out
) except -1 nogil:
    return margin(kernel, column, c.CK_CDF, z, n, out)


cdef int marginal_logpdf(
    Kernel kernel, int64_t column, const double *z, int64_t n, double *out
) except -1 nogil:
    return margin(kernel, column, c.CK_LOG_DENSITY, z, n, out)


cdef int marginal_quantile(
    Kernel kernel, int64_t column, const double *u, int64_t n, double *out
) except -1 nogil:
    return margin(kernel, column, c.CK_QUANTILE, u, n, out)
