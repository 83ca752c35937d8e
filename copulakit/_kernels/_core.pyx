# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
# cython: auto_pickle=False
"""Bindings that check shapes, allocate, release the GIL and raise. _core.pyi documents them."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int32_t, int64_t, uint8_t

from copulakit._kernels cimport _c_api as c

import numpy as np

# Long passes return to Python after about this many operations, so that Ctrl-C is noticed.
cdef double WORK_BETWEEN_SIGNALS = 2e9

FITTED_DF_RANGE = (c.CK_LEAST_FITTED_DF, c.CK_MOST_FITTED_DF)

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


check(c.ck_guard_forks())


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


def apply_function(str name, const double[::1] x):
    cdef c.ck_function function = {"exp": c.CK_EXP, "log": c.CK_LOG, "log1p": c.CK_LOG1P}[name]
    result = empty(x.shape[0])
    cdef double[::1] out = result
    with nogil:
        c.ck_apply_function(function, &x[0], x.shape[0], &out[0])
    return result


def distinct_rows(const uint8_t[:, ::1] rows):
    cdef int64_t n = rows.shape[0], width = rows.shape[1], count = 0
    inverse_array = empty(n, np.int32)
    distinct_array = empty((n, width), np.uint8)
    cdef int32_t[::1] inverse = inverse_array
    cdef uint8_t[:, ::1] distinct = distinct_array
    cdef c.ck_status status
    with nogil:
        status = c.ck_distinct_rows(&rows[0, 0], n, width, &inverse[0], &distinct[0, 0], &count)
    check(status)
    return distinct_array[:count].copy(), inverse_array


cdef class Mixture:
    cdef c.ck_mixture data
    cdef readonly object weights, means, factors, df, whitening, precision, spreads
    cdef object scalars

    def __cinit__(self, weights, means, factors, df=None):
        cdef const double[::1] weight_view = weights, df_view = df
        cdef const double[:, ::1] mean_view = means
        cdef const double[:, :, ::1] factor_view = factors
        cdef int64_t K = mean_view.shape[0], d = mean_view.shape[1]
        require(
            K > 0 and d > 0 and weight_view.shape[0] == factor_view.shape[0] == K
            and factor_view.shape[1] == factor_view.shape[2] == d
            and (df is None or df_view.shape[0] == K),
            "the shapes of a mixture's parameters do not agree",
        )
        self.weights, self.means, self.factors, self.df = weights, means, factors, df
        self.data.n_components, self.data.dim = K, d
        self.data.weights = &weight_view[0]
        self.data.means = &mean_view[0, 0]
        self.data.factors = &factor_view[0, 0, 0]
        self.data.df = NULL if df is None else &df_view[0]

        self.whitening, self.precision = empty((K, d, d)), empty((K, d, d))
        self.spreads, self.scalars = empty((K, d)), empty((3, K))
        cdef double[:, :, ::1] whitening = self.whitening, precision = self.precision
        cdef double[:, ::1] spreads = self.spreads, scalar_view = self.scalars
        self.data.whitening = &whitening[0, 0, 0]
        self.data.precision = &precision[0, 0, 0]
        self.data.spreads = &spreads[0, 0]
        self.data.log_weights = &scalar_view[0, 0]
        self.data.log_peaks = &scalar_view[1, 0]
        self.data.log_peak_slope = &scalar_view[2, 0]
        self.data.shapes = <c.ck_shape *> PyMem_Malloc(K * sizeof(c.ck_shape))
        cdef c.ck_status status = c.CK_NO_MEMORY
        if self.data.shapes != NULL:
            with nogil:
                status = c.ck_prepare_mixture(&self.data)
        check(status)

    def __dealloc__(self):
        PyMem_Free(self.data.shapes)

    def __reduce__(self):
        return Mixture, (self.weights, self.means, self.factors, self.df)

    @property
    def n_components(self):
        return self.data.n_components

    @property
    def dim(self):
        return self.data.dim

    @property
    def conditioning(self):
        return self.data.conditioning

    cdef margin(self, c.ck_margin_function function, int64_t column, const double[::1] x):
        require(0 <= column < self.data.dim, "the column is out of range")
        cdef int64_t n = x.shape[0], start = 0
        cdef int64_t step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / (500 * self.data.n_components))
        result = empty(n)
        cdef double[::1] out = result
        cdef c.ck_status status
        while start < n:
            with nogil:
                status = c.ck_margin(
                    &self.data, column, function, &x[start], min(step, n - start), &out[start]
                )
            check(status)
            PyErr_CheckSignals()
            start += step
        return result

    def cdf(self, column, z):
        return self.margin(c.CK_CDF, column, z)

    def log_density(self, column, z):
        return self.margin(c.CK_LOG_DENSITY, column, z)

    def quantile(self, column, u):
        return self.margin(c.CK_QUANTILE, column, u)

    cdef int classify(
        self, const double[:, ::1] latent, double *log_density, int32_t *labels, double *posterior
    ) except -1:
        require(latent.shape[0] == self.data.dim, "latent rows must be held by column")
        cdef c.ck_status status
        with nogil:
            status = c.ck_classify(
                &self.data, &latent[0, 0], latent.shape[1], log_density, labels, posterior
            )
        return check(status)

    def joint_log_density(self, latent):
        result = empty(latent.shape[1])
        cdef double[::1] out = result
        self.classify(latent, &out[0], NULL, NULL)
        return result

    def labels(self, latent):
        result = empty(latent.shape[1], np.int32)
        cdef int32_t[::1] out = result
        self.classify(latent, NULL, &out[0], NULL)
        return result

    def posterior(self, latent):
        result = empty((latent.shape[1], self.data.n_components))
        cdef double[:, ::1] out = result
        self.classify(latent, NULL, NULL, &out[0, 0])
        return result

    cdef int check_step(self, const double[::1] step) except -1:
        cdef int64_t size = self.data.n_components * c.CK_STEP_COUNT(self.data.dim)
        return require(step.shape[0] == size, "the step does not match the mixture")

    def stepped(self, const double[::1] step not None, bint move_df):
        self.check_step(step)
        cdef int64_t K = self.data.n_components, d = self.data.dim
        weights, means, factors = empty(K), empty((K, d)), empty((K, d, d))
        move_df = move_df and self.df is not None
        df = empty(K) if move_df else self.df
        cdef double[::1] weight_view = weights, df_view = df if move_df else None
        cdef double[:, ::1] mean_view = means
        cdef double[:, :, ::1] factor_view = factors
        with nogil:
            c.ck_take_step(
                &self.data, &step[0], &weight_view[0], &mean_view[0, 0], &factor_view[0, 0, 0],
                &df_view[0] if move_df else NULL,
            )
        return Mixture(weights, means, factors, df)

    def step_gradient(
        self,
        const double[::1] step not None,
        Mixture moved not None,
        const double[:, ::1] moments not None,
        const double[:, :, ::1] margin_gradient not None,
    ):
        self.check_step(step)
        cdef int64_t K = self.data.n_components, d = self.data.dim
        require(
            moved.data.n_components == moments.shape[0] == margin_gradient.shape[1] == K
            and moved.data.dim == margin_gradient.shape[0] == d
            and (moved.df is None) == (self.df is None)
            and moments.shape[1] == c.CK_MOMENT_COUNT(d)
            and margin_gradient.shape[2] == c.CK_MARGIN_PARAMETERS,
            "the sums do not match the mixture",
        )
        result = empty(step.shape[0])
        cdef double[::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_step_gradient(
                &self.data, &step[0], &moved.data, &moments[0, 0], &margin_gradient[0, 0, 0],
                &out[0],
            )
        check(status)
        return result


cdef class Knots:
    cdef c.ck_knots data
    cdef int64_t dim, size
    cdef readonly object offsets, u

    def __cinit__(self, offsets, u, bint interval):
        cdef const int64_t[::1] offset_view = offsets
        cdef const double[::1] u_view = u
        self.dim, self.size = offset_view.shape[0] - 1, u_view.shape[0]
        require(
            self.dim > 0 and offset_view[0] == 0 and offset_view[self.dim] == self.size
            and np.diff(offsets).min() > interval,
            "the offsets must give every column at least one level",
        )
        self.offsets, self.u = offsets, u
        self.data = c.ck_knots(&offset_view[0], &u_view[0], interval)

    def __reduce__(self):
        return Knots, (self.offsets, self.u, self.interval)

    @property
    def interval(self):
        return bool(self.data.interval)

    def latent_cells(self, Mixture mixture not None):
        require(mixture.data.dim == self.dim, "the mixture has another number of columns")
        latent_array, cell_array = empty(self.size), empty((self.size, 2))
        cdef double[::1] latent = latent_array
        cdef double[:, ::1] cells = cell_array
        cdef c.ck_status status
        with nogil:
            status = c.ck_latent_cells(&mixture.data, &self.data, &latent[0], &cells[0, 0])
        check(status)
        return latent_array, cell_array

    def margin_terms(
        self,
        Mixture mixture not None,
        const double[::1] counts not None,
        const double[::1] latent not None,
        const double[:, ::1] cell_slopes=None,
    ):
        require(
            mixture.data.dim == self.dim and counts.shape[0] == latent.shape[0] == self.size
            and (cell_slopes is None
                 or (cell_slopes.shape[0] == self.size and cell_slopes.shape[1] == 2)),
            "the arrays do not match the knots",
        )
        gradient_array = zeros((self.dim, mixture.data.n_components, c.CK_MARGIN_PARAMETERS))
        cdef double[:, :, ::1] gradient = gradient_array
        cdef const double *slopes = NULL if cell_slopes is None else &cell_slopes[0, 0]
        cdef double value = 0
        cdef c.ck_status status
        with nogil:
            status = c.ck_margin_terms(
                &mixture.data, &self.data, &counts[0], &latent[0], slopes, &value,
                &gradient[0, 0, 0],
            )
        check(status)
        return value, gradient_array


cdef class Rows:
    cdef c.ck_rows data
    cdef int64_t dim, n_knots
    cdef readonly object levels, weights

    def __cinit__(self, levels, weights, int64_t n_knots):
        cdef const int32_t[:, ::1] level_view = levels
        cdef const double[::1] weight_view = weights
        cdef int64_t n = weight_view.shape[0]
        require(level_view.shape[1] == n, "every row needs one weight")
        require(n == 0 or 0 <= levels.min() <= levels.max() < n_knots, "a level is out of range")
        self.levels, self.weights = levels, weights
        self.dim, self.n_knots = level_view.shape[0], n_knots
        self.data = c.ck_rows(n, n, &level_view[0, 0], &weight_view[0])

    def __reduce__(self):
        return Rows, (self.levels, self.weights, self.n_knots)

    def sums(
        self, Mixture mixture not None, const double[:, ::1] cells not None, bint moments=False,
        bint slopes=False,
    ):
        require(
            mixture.data.dim == self.dim and cells.shape[0] == self.n_knots and cells.shape[1] == 2,
            "the mixture or the cells do not match the rows",
        )
        cdef int64_t K = mixture.data.n_components, width = c.CK_MOMENT_COUNT(self.dim)
        moments = moments or slopes
        moment_array = zeros((K if moments else 0, width))
        slope_array = zeros((self.n_knots if slopes else 0, 2))
        cdef double[:, ::1] moment_view = moment_array, slope_view = slope_array
        cdef double *moment_sums = &moment_view[0, 0] if moments else NULL
        cdef double *slope_sums = &slope_view[0, 0] if slopes else NULL

        cdef int64_t start = 0, step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / (K * (50 + width)))
        cdef c.ck_rows part = self.data
        cdef double value = 0
        cdef c.ck_status status
        while start < self.data.n:
            part.n = min(step, self.data.n - start)
            part.levels, part.weights = self.data.levels + start, self.data.weights + start
            with nogil:
                status = c.ck_add_row_sums(
                    &mixture.data, &part, &cells[0, 0], self.n_knots, &value, moment_sums,
                    slope_sums,
                )
            check(status)
            PyErr_CheckSignals()
            start += step
        return value, moment_array, slope_array

    def scores(self, Mixture mixture not None, Knots knots not None):
        require(
            mixture.data.dim == self.dim and knots.size == self.n_knots
            and self.levels.max() + knots.data.interval < self.n_knots,
            "the mixture or the knots do not match the rows",
        )
        latent_array, cell_array = knots.latent_cells(mixture)
        result = empty((mixture.data.n_components * c.CK_STEP_COUNT(self.dim), self.data.n))
        cdef double[::1] latent = latent_array
        cdef double[:, ::1] cells = cell_array, out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_row_scores(
                &mixture.data, &knots.data, &self.data, &latent[0], &cells[0, 0], &out[0, 0]
            )
        check(status)
        return result
