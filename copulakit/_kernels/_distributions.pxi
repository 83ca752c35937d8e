# Units' CDFs, and the beta and gamma laws.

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


MOST_GAMMA_SHAPE = c.CK_MOST_GAMMA_SHAPE


def law_values(
    bint is_beta, const double[:, ::1] parameters not None, const double[:, ::1] columns not None
):
    cdef int64_t count = parameters.shape[0], n = columns.shape[1]
    require(parameters.shape[1] == 3 and columns.shape[0] > 0, "the laws do not match the columns")
    cdef c.ck_laws laws = c.ck_laws(is_beta, count, columns.shape[0], &parameters[0, 0])
    results = empty((count, n)), empty((count, n))
    cdef double[:, ::1] log_density = results[0], cdf = results[1]
    cdef c.ck_status status
    with nogil:
        status = c.ck_law_values(&laws, &columns[0, 0], n, &log_density[0, 0], &cdf[0, 0])
    check(status)
    return results
