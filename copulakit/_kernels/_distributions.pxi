# Units' CDFs, and the beta law.

def cdf_readings(
    const double[::1] values not None,
    const int64_t[::1] offsets not None,
    const double[::1] thresholds not None,
    bint smooths,
):
    cdef int64_t n = offsets.shape[0] - 1, m = thresholds.shape[0], start = 0
    require(
        n >= 0 and offsets[0] >= 0 and offsets[n] <= values.shape[0]
        and (np.diff(offsets) >= 0).all(),
        "the offsets do not match the values",
    )
    cdef double work = 100.0 * (m + 1) * (1 + values.shape[0] // (n + 1))
    cdef int64_t step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / work)
    result = empty((n, m))
    cdef double[:, ::1] out = result
    cdef c.ck_units units
    cdef c.ck_status status
    while start < n:
        units = c.ck_units(min(step, n - start), &values[0], &offsets[start])
        with nogil:
            status = c.ck_cdf_readings(&units, &thresholds[0], m, smooths, &out[start, 0])
        check(status)
        PyErr_CheckSignals()
        start += units.n
    return result


def beta_law(double a, double b, double log_beta, const double[::1] x not None):
    result = empty((2, x.shape[0]))
    cdef double[:, ::1] out = result
    cdef c.ck_status status
    with nogil:
        status = c.ck_beta_law(a, b, log_beta, &x[0], x.shape[0], &out[0, 0], &out[1, 0])
    check(status)
    return result[0], result[1]
