# Copulas' densities.

MOST_ARCHIMEDEAN_DIM, MOST_NESTED_DIM = c.CK_MOST_ARCHIMEDEAN_DIM, c.CK_MOST_NESTED_DIM

cdef dict FAMILY_NUMBERS = {
    c.ck_family_name(<c.ck_family> number).decode(): number for number in range(c.CK_FAMILY_COUNT)
}


cdef c.ck_points points_of(const double[:, :] u, int64_t start, int64_t most, int flips) noexcept:
    cdef c.ck_points points
    points.u, points.n = <const char *> &u[start, 0], min(most, u.shape[0] - start)
    points.row_stride, points.column_stride, points.flips = u.strides[0], u.strides[1], flips
    return points


cdef int64_t rows_between_signals(Density density) noexcept:
    return 1 + <int64_t> (WORK_BETWEEN_SIGNALS / density.work_per_row)


cdef class Density:
    cdef c.ck_status evaluate(self, const c.ck_points *points, double *out) noexcept nogil:
        return c.CK_INVALID

    def log_density(self, const double[:, :] u not None, int flips=0):
        require(u.shape[1] == self.dim, "the points do not match the copula")
        result = empty(u.shape[0])
        cdef double[::1] out = result
        cdef c.ck_points points
        cdef c.ck_status status
        cdef int64_t start = 0
        while start < u.shape[0]:
            points = points_of(u, start, rows_between_signals(self), flips)
            with nogil:
                status = self.evaluate(&points, &out[start])
            check(status)
            PyErr_CheckSignals()
            start += points.n
        return result


cdef class ArchimedeanFunction(Density):
    cdef const c.ck_archimedean *copula
    cdef c.ck_copula_function function

    cdef c.ck_status evaluate(self, const c.ck_points *points, double *out) noexcept nogil:
        return c.ck_archimedean_values(self.copula, points, self.function, out)


cdef class Archimedean(Density):
    cdef c.ck_archimedean data

    def __cinit__(self, str family, int64_t dim, double theta):
        check(c.ck_prepare_archimedean(FAMILY_NUMBERS[family], dim, theta, &self.data))
        self.dim, self.work_per_row = dim, 100 * dim

    cdef c.ck_status evaluate(self, const c.ck_points *points, double *out) noexcept nogil:
        return c.ck_archimedean_values(&self.data, points, c.CK_COPULA_LOG_DENSITY, out)

    cdef values(self, u, c.ck_copula_function function):
        """Borrow the log-density's loop over the rows for another function."""
        cdef ArchimedeanFunction other = ArchimedeanFunction()
        other.dim, other.work_per_row = self.dim, self.work_per_row
        other.copula, other.function = &self.data, function
        return other.log_density(u)

    def cdf(self, u):
        return self.values(u, c.CK_COPULA_CDF)

    def scores(self, u):
        return self.values(u, c.CK_COPULA_SCORE)

    def likelihood(self, const double[:, :] u not None, const double[::1] weights=None):
        require(u.shape[1] == self.dim, "the points do not match the copula")
        require(weights is None or weights.shape[0] == u.shape[0], "each row needs one weight")
        cdef c.ck_dual total = c.ck_dual(0, 0)
        cdef c.ck_points points
        cdef c.ck_status status
        cdef const double *part = NULL
        cdef int64_t start = 0
        while start < u.shape[0]:
            points = points_of(u, start, rows_between_signals(self), 0)
            if weights is not None:
                part = &weights[start]
            with nogil:
                status = c.ck_archimedean_likelihood(&self.data, &points, part, &total)
            check(status)
            PyErr_CheckSignals()
            start += points.n
        return total.value, total.slope


cdef class Nested(Density):
    cdef c.ck_nested data
    cdef const double[::1] thetas
    cdef bint by_last

    def __cinit__(self, str family, const double[::1] thetas not None, bint by_last=True):
        self.thetas, self.by_last, self.dim = thetas, by_last, thetas.shape[0] + 1
        self.data = c.ck_nested(FAMILY_NUMBERS[family], self.dim, &thetas[0])
        self.work_per_row = self.dim * (200 + 2.0 * self.dim * self.dim)

    cdef c.ck_status evaluate(self, const c.ck_points *points, double *out) noexcept nogil:
        return c.ck_nested_log_derivative(&self.data, points, self.by_last, out)


cdef class Elliptical(Density):
    cdef c.ck_elliptical data
    cdef const double[:, ::1] whitening
    cdef Mixture margin

    def __cinit__(self, int64_t dim, correlation, double log_peak, Mixture margin):
        require(dim > 1, "a copula has at least 2 dimensions")
        self.dim, self.work_per_row = dim, dim * (500.0 + dim)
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

    cdef c.ck_status evaluate(self, const c.ck_points *points, double *out) noexcept nogil:
        return c.ck_elliptical_log_density(&self.data, points, out)


cdef class MixtureCopula(Density):
    def __cinit__(self, Mixture mixture not None):
        self.owner, self.mixture, self.dim = mixture, &mixture.data, mixture.data.dim
        self.work_per_row = self.dim * (60.0 + self.dim) * mixture.data.n_components

    cdef c.ck_status evaluate(self, const c.ck_points *points, double *out) noexcept nogil:
        return c.ck_mixture_copula_log_density(self.mixture, points, out)

    cdef c.ck_status margin(
        self, int64_t column, c.ck_margin_function function, const double *x, int64_t n, double *out
    ) noexcept nogil:
        return c.ck_margin(self.mixture, column, function, x, n, out)


def pair_sums(
    const double[:, ::1] columns not None, const double[:, ::1] points not None, bint takes_minima
):
    cdef int64_t d = columns.shape[0], n = columns.shape[1], m = points.shape[0], start = 0, count
    require(points.shape[1] == d and d > 0, "the points do not match the rows")
    cdef int64_t step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / (1.0 + d * n))
    result = empty(m)
    cdef double[::1] out = result
    cdef c.ck_status status
    while start < m:
        count = min(step, m - start)
        with nogil:
            status = c.ck_pair_sums(
                &columns[0, 0], d, n, &points[start, 0], count, takes_minima, &out[start]
            )
        check(status)
        PyErr_CheckSignals()
        start += count
    return result
