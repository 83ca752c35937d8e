# What copulakit/cython_api.pyx needs of the bindings.
from libc.stdint cimport int64_t

from copulakit._kernels cimport _c_api as c


cdef int check(c.ck_status status) except -1


cdef class Density:
    cdef int64_t dim
    cdef double work_per_row
    cdef c.ck_status evaluate(self, const c.ck_points *points, double *out) noexcept nogil


cdef class MixtureCopula(Density):
    cdef object owner
    cdef const c.ck_mixture *mixture
    cdef c.ck_status margin(
        self, int64_t column, c.ck_margin_function function, const double *x, int64_t n, double *out
    ) noexcept nogil
