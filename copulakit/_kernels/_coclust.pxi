# CoClust's margins and search.

cdef c.ck_sorted_rows sorted_rows(const double[:, ::1] values, const int64_t[:, ::1] places):
    require(
        values.shape[0] == places.shape[0] and values.shape[1] == places.shape[1],
        "each value needs one place",
    )
    return c.ck_sorted_rows(values.shape[0], values.shape[1], &values[0, 0], &places[0, 0])


def pooled_ranks(tuple clusters not None, tuple candidates not None, double tie_share):
    cdef c.ck_sorted_rows old = sorted_rows(clusters[0], clusters[1])
    cdef c.ck_sorted_rows added = sorted_rows(candidates[0], candidates[1])
    result = empty((old.count, added.count, old.length + added.length))
    cdef double[:, :, ::1] out = result
    cdef c.ck_status status
    with nogil:
        status = c.ck_pooled_ranks(&old, &added, tie_share, &out[0, 0, 0])
    check(status)
    return result


cdef class Candidates:
    cdef c.ck_candidates data
    cdef const double[:, :, ::1] columns

    def __cinit__(
        self,
        const double[:, :, ::1] columns not None,
        str family,
        double least,
        double most,
        double df=0,
        double log_peak=0,
    ):
        require(columns.shape[0] > 1 and columns.shape[2] > 0, "the columns are too few")
        self.columns = columns
        cdef c.ck_candidates *data = &self.data
        data.dim, data.n_candidates, data.n = columns.shape[0], columns.shape[1], columns.shape[2]
        data.columns, data.is_elliptical = &columns[0, 0, 0], family == "elliptical"
        if not data.is_elliptical:
            data.family = FAMILY_NUMBERS[family]
        data.least, data.most, data.df, data.log_peak = least, most, df, log_peak

    def fit(
        self, const int32_t[:, ::1] assignments not None, starts, bint maximises, double to_beat
    ):
        require(assignments.shape[1] == self.data.dim, "an assignment must fill every cluster")
        cdef int64_t n = assignments.shape[0], start = 0, count
        cdef double work = 2e4 + 200.0 * self.data.dim * self.data.n
        cdef int64_t step = c.ck_thread_count() + <int64_t> (WORK_BETWEEN_SIGNALS / work)
        theta_array, value_array = np.full(n, starts, dtype=np.float64), empty(n)
        cdef double[::1] thetas = theta_array, values = value_array
        cdef c.ck_status status
        while start < n:
            count = min(step, n - start)
            with nogil:
                status = c.ck_fit_assignments(
                    &self.data, &assignments[start, 0], count, maximises, to_beat,
                    &thetas[start], &values[start],
                )
            check(status)
            PyErr_CheckSignals()
            start += count
        return theta_array, value_array
