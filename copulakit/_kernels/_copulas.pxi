# Parametric copulas, and the concordance of two columns.

MOST_ARCHIMEDEAN_DIM, MOST_NESTED_DIM = c.CK_MOST_ARCHIMEDEAN_DIM, c.CK_MOST_NESTED_DIM

cdef dict FAMILY_NUMBERS = {
    c.ck_family_name(<c.ck_family> number).decode(): number for number in range(c.CK_FAMILY_COUNT)
}


cdef c.ck_points points_of(const double[:, :] u, int64_t start, int64_t most, int flips) noexcept:
    cdef c.ck_points points
    points.u, points.n = <const char *> &u[start, 0], min(most, u.shape[0] - start)
    points.row_stride, points.column_stride, points.flips = u.strides[0], u.strides[1], flips
    return points


cdef class Archimedean:
    cdef c.ck_archimedean data
    cdef int64_t rows_between_signals

    def __cinit__(self, str family, int64_t dim, double theta):
        check(c.ck_prepare_archimedean(FAMILY_NUMBERS[family], dim, theta, &self.data))
        self.rows_between_signals = <int64_t> (WORK_BETWEEN_SIGNALS / (100 * dim))

    cdef values(self, const double[:, :] u, c.ck_copula_function function, int flips):
        require(u.shape[1] == self.data.dim, "the points do not match the copula")
        result = empty(u.shape[0])
        cdef double[::1] out = result
        cdef c.ck_points points
        cdef c.ck_status status
        cdef int64_t start = 0
        while start < u.shape[0]:
            points = points_of(u, start, self.rows_between_signals, flips)
            with nogil:
                status = c.ck_archimedean_values(&self.data, &points, function, &out[start])
            check(status)
            PyErr_CheckSignals()
            start += points.n
        return result

    def log_density(self, u, int flips=0):
        return self.values(u, c.CK_COPULA_LOG_DENSITY, flips)

    def cdf(self, u):
        return self.values(u, c.CK_COPULA_CDF, 0)

    def scores(self, u):
        return self.values(u, c.CK_COPULA_SCORE, 0)

    def likelihood(self, const double[:, :] u not None, const double[::1] weights=None):
        require(u.shape[1] == self.data.dim, "the points do not match the copula")
        require(weights is None or weights.shape[0] == u.shape[0], "each row needs one weight")
        cdef c.ck_dual total = c.ck_dual(0, 0)
        cdef c.ck_points points
        cdef c.ck_status status
        cdef const double *part
        cdef int64_t start = 0
        while start < u.shape[0]:
            points = points_of(u, start, self.rows_between_signals, 0)
            part = NULL if weights is None else &weights[start]
            with nogil:
                status = c.ck_archimedean_likelihood(&self.data, &points, part, &total)
            check(status)
            PyErr_CheckSignals()
            start += points.n
        return total.value, total.slope


cdef class Elliptical:
    cdef c.ck_elliptical data
    cdef const double[:, ::1] whitening
    cdef Mixture margin

    def __cinit__(self, int64_t dim, correlation, double log_peak, Mixture margin):
        require(dim > 1, "a copula has at least 2 dimensions")
        self.data.dim, self.data.log_peak, self.margin = dim, log_peak, margin
        if isinstance(correlation, float):
            self.data.common = correlation
        else:
            self.whitening = correlation
            require(correlation.shape == (dim, dim), "the factor does not match the copula")
            self.data.whitening = &self.whitening[0, 0]
        if margin is not None:
            require(margin.df is not None, "the margin must be a Student distribution")
            self.data.margin = &margin.data

    def log_density(self, const double[:, :] u not None, int flips=0):
        cdef int64_t dim = self.data.dim, start = 0
        cdef int64_t step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / (dim * (500 + dim)))
        require(u.shape[1] == dim, "the points do not match the copula")
        result = empty(u.shape[0])
        cdef double[::1] out = result
        cdef c.ck_points points
        cdef c.ck_status status
        while start < u.shape[0]:
            points = points_of(u, start, step, flips)
            with nogil:
                status = c.ck_elliptical_log_density(&self.data, &points, &out[start])
            check(status)
            PyErr_CheckSignals()
            start += points.n
        return result


def nested_log_derivative(
    str family,
    const double[::1] thetas not None,
    const double[:, :] u not None,
    int flips=0,
    bint by_last=True,
):
    cdef int64_t dim = u.shape[1], start = 0
    require(thetas.shape[0] == dim - 1, "the points do not match the copula")
    cdef c.ck_nested copula = c.ck_nested(FAMILY_NUMBERS[family], dim, &thetas[0])
    cdef int64_t step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / (dim * (200 + 2 * dim * dim)))
    result = empty(u.shape[0])
    cdef double[::1] out = result
    cdef c.ck_points points
    cdef c.ck_status status
    while start < u.shape[0]:
        points = points_of(u, start, step, flips)
        with nogil:
            status = c.ck_nested_log_derivative(&copula, &points, by_last, &out[start])
        check(status)
        PyErr_CheckSignals()
        start += points.n
    return result


def concordance(
    const int64_t[::1] order not None,
    const int32_t[::1] first not None,
    const int32_t[::1] second not None,
    const double[::1] weights not None,
):
    cdef int64_t n = order.shape[0]
    require(first.shape[0] == second.shape[0] == weights.shape[0] == n, "the lengths differ")
    cdef c.ck_ranked_pair pair = c.ck_ranked_pair(n, &order[0], &first[0], &second[0], &weights[0])
    result = empty(n)
    cdef double[::1] out = result
    cdef c.ck_status status
    with nogil:
        status = c.ck_concordance(&pair, &out[0])
    check(status)
    return result
