# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
# cython: auto_pickle=False
"""Bindings that check shapes, allocate, release the GIL and raise. _core.pyi documents them."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from copulakit._kernels cimport _c_api as c

import numpy as np

# Long passes return to Python after about this many operations, so that Ctrl-C is noticed.
cdef double WORK_BETWEEN_SIGNALS = 2e9

FITTED_DF_RANGE = (c.CK_LEAST_FITTED_DF, c.CK_MOST_FITTED_DF)
MISSING, ENDLESS = c.CK_MISSING, c.CK_ENDLESS

cdef object empty = np.empty
cdef object zeros = np.zeros


cdef int check(c.ck_status status) except -1:
    if status == c.CK_NO_MEMORY:
        raise MemoryError("copulakit could not allocate the work space for a kernel")
    if status != c.CK_OK:
        raise ValueError("a kernel was given values that are not finite or are out of range")
    return 0


cdef int require(bint condition, str message) except -1:
    if not condition:
        raise ValueError(message)
    return 0


def guard_forks(bint is_forked):
    check(c.ck_guard_forks(is_forked))


def limit_default_threads(int most):
    c.ck_limit_default_threads(most)


def available_tiers():
    names = []
    while c.ck_tier_name(len(names)) != NULL:
        names.append(c.ck_tier_name(len(names)).decode())
    return names


def active_tier():
    return c.ck_active_tier().decode()


def select_tier(str name):
    if c.ck_select_tier(name.encode()) != c.CK_OK:
        raise ValueError(f"{name!r} is not a SIMD tier of this machine: {available_tiers()}")


def has_openmp():
    return bool(c.ck_has_openmp())


def thread_count():
    return c.ck_thread_count()


def set_serial(bint is_serial):
    return bool(c.ck_set_serial(is_serial))


def apply_function(str name, const double[::1] x):
    cdef c.ck_function function = {
        "exp": c.CK_EXP, "expm1": c.CK_EXPM1, "log1p": c.CK_LOG1P,
        "log": c.CK_LOG, "log from zero": c.CK_LOG_FROM_ZERO,
        "normal quantile": c.CK_NORMAL_QUANTILE,
    }[name]
    result = empty(x.shape[0])
    cdef double[::1] out = result
    with nogil:
        c.ck_apply_function(function, &x[0], x.shape[0], &out[0])
    return result


include "_rows.pxi"
include "_mixture.pxi"
include "_likelihood.pxi"
include "_boxes.pxi"
include "_warps.pxi"
include "_solving.pxi"
include "_rasters.pxi"
include "_planes.pxi"
include "_pixels.pxi"
include "_merging.pxi"
include "_copulas.pxi"
include "_coclust.pxi"
include "_distributions.pxi"
