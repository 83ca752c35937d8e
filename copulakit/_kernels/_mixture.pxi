# A latent mixture, prepared for the kernels.

cdef extern from "Python.h" nogil:
    ctypedef struct PyThreadState:
        pass

    PyThreadState *PyEval_SaveThread()
    void PyEval_RestoreThread(PyThreadState *thread)


cdef inline PyThreadState *release_for(int64_t dim) noexcept:
    """Keep the GIL for small matrices: getting it back from another thread would take longer."""
    return PyEval_SaveThread() if dim > 12 else NULL


cdef inline void reacquire(PyThreadState *thread) noexcept nogil:
    if thread != NULL:
        PyEval_RestoreThread(thread)


cdef double *start_of(array) except? NULL:
    if array is None:
        return NULL
    cdef double[::1] view = array.ravel()
    return &view[0]


cdef class Parameters:
    """Copies of a mixture's parameters, for a kernel to change."""

    cdef c.ck_parameters data
    cdef list arrays

    def __cinit__(self, *arrays):
        self.arrays = [None if one is None else np.array(one, float, order="C") for one in arrays]
        weights, means, factors, df = self.arrays
        self.data = c.ck_parameters(
            start_of(weights), start_of(means), start_of(factors), start_of(df)
        )

    cdef mixture(self, warp=None, chances=None):
        return Mixture(*self.arrays, warp, chances)


cdef class Mixture:
    cdef c.ck_mixture data
    cdef readonly object weights, means, factors, df, warp, chances, whitening, precision, spreads
    cdef object scalars

    def __cinit__(self, weights, means, factors, df=None, warp=None, chances=None):
        cdef const double[::1] weight_view = weights, df_view = df
        cdef const double[:, ::1] mean_view = means
        cdef int64_t K = mean_view.shape[0], d = mean_view.shape[1]
        shape = factors.shape
        require(
            K > 0 and d > 0 and weight_view.shape[0] == K and factors.flags.c_contiguous
            and (shape == (K, d, d) or (shape == (K, d) and d > 4))
            and (df is None or df_view.shape[0] == K),
            "the shapes of a mixture's parameters do not agree",
        )
        cdef const double[::1] factor_view = factors.ravel()
        self.weights, self.means, self.factors, self.df = weights, means, factors, df
        self.warp, self.chances = warp, chances
        self.data.n_components, self.data.dim = K, d
        self.data.weights = &weight_view[0]
        self.data.means = &mean_view[0, 0]
        self.data.factors = &factor_view[0]
        self.data.is_compact = len(shape) == 2
        if df is not None:
            self.data.df = &df_view[0]

        self.whitening, self.precision = empty(shape), empty(shape)
        self.spreads, self.scalars = empty((K, d)), empty((3, K))
        cdef double[::1] whitening = self.whitening.ravel(), precision = self.precision.ravel()
        cdef double[:, ::1] spreads = self.spreads, scalar_view = self.scalars
        self.data.whitening = &whitening[0]
        self.data.precision = &precision[0]
        self.data.spreads = &spreads[0, 0]
        self.data.log_weights = &scalar_view[0, 0]
        self.data.log_peaks = &scalar_view[1, 0]
        self.data.log_peak_slope = &scalar_view[2, 0]
        self.data.shapes = <c.ck_shape *> PyMem_Malloc(K * sizeof(c.ck_shape))
        cdef c.ck_status status = c.CK_NO_MEMORY
        if self.data.shapes != NULL:
            thread = release_for(d)
            status = c.ck_prepare_mixture(&self.data)
            reacquire(thread)
        check(status)

    def __dealloc__(self):
        PyMem_Free(self.data.shapes)

    def __reduce__(self):
        return Mixture, (self.weights, self.means, self.factors, self.df, self.warp, self.chances)

    @property
    def n_components(self):
        return self.data.n_components

    @property
    def dim(self):
        return self.data.dim

    @property
    def conditioning(self):
        return self.data.conditioning

    @property
    def spread_ratio(self):
        return self.data.spread_ratio

    @property
    def is_compact(self):
        return bool(self.data.is_compact)

    cdef bint is_dense_in(self, int64_t dim):
        return self.data.dim == dim and not self.data.is_compact

    cdef int64_t step_size(self):
        return self.data.n_components * c.ck_step_count(&self.data)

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

    def quantiles_and_densities(self, int64_t column, const double[::1] u not None):
        require(0 <= column < self.data.dim, "the column is out of range")
        cdef int64_t n = u.shape[0], start = 0
        cdef int64_t step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / (100 * self.data.n_components))
        results = empty(n), empty(n)
        cdef double[::1] z = results[0], logs = results[1]
        cdef c.ck_status status
        while start < n:
            with nogil:
                status = c.ck_quantiles_and_densities(
                    &self.data, column, &u[start], min(step, n - start), &z[start], &logs[start]
                )
            check(status)
            PyErr_CheckSignals()
            start += step
        return results

    cdef int classify(
        self, const double[:, ::1] latent, codes, table, double *log_density, int32_t *labels,
        double *posterior,
    ) except -1:
        require(latent.shape[0] == self.data.dim, "latent rows must be held by column")
        cdef int64_t n = latent.shape[1]
        cdef c.ck_rows rows = c.ck_rows(n, n, NULL, NULL, offsets_of(codes, n))
        rows = with_table(rows, self, table)
        cdef c.ck_status status
        with nogil:
            status = c.ck_classify(
                &self.data, &latent[0, 0], &rows, log_density, labels, posterior
            )
        return check(status)

    def joint_log_density(self, latent, codes=None, table=None):
        result = empty(latent.shape[1])
        cdef double[::1] out = result
        self.classify(latent, codes, table, &out[0], NULL, NULL)
        return result

    def labels(self, latent, codes=None, table=None):
        result = empty(latent.shape[1], np.int32)
        cdef int32_t[::1] out = result
        self.classify(latent, codes, table, NULL, &out[0], NULL)
        return result

    cdef c.ck_rows rows_of(self, levels, const double[:, ::1] sides) except *:
        cdef const int32_t[:, ::1] level_view = levels
        cdef int64_t n = level_view.shape[1]
        require(
            level_view.shape[0] == self.data.dim and sides.shape[1] == 2
            and (n == 0 or levels.view(np.uint32).max() < sides.shape[0]),
            "the levels do not match the mixture or the sides",
        )
        return c.ck_rows(n, n, &level_view[0, 0], NULL, offsets_of(None, n))

    def box_labels(self, levels, const double[:, ::1] sides not None):
        cdef c.ck_rows rows = self.rows_of(levels, sides)
        result = empty(rows.n, np.int32)
        cdef int32_t[::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_label_boxes(&self.data, &rows, &sides[0, 0], sides.shape[0], &out[0])
        check(status)
        return result

    def level_posterior(self, levels, const double[:, ::1] sides not None):
        cdef c.ck_rows rows = self.rows_of(levels, sides)
        result = empty((self.data.n_components, rows.n), np.float32)
        cdef float[:, ::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_level_posterior(
                &self.data, &rows, &sides[0, 0], sides.shape[0], &out[0, 0]
            )
        if status == c.CK_INVALID:
            return None
        check(status)
        return result

    def posterior(self, latent, codes=None, table=None):
        result = empty((latent.shape[1], self.data.n_components))
        cdef double[:, ::1] out = result
        self.classify(latent, codes, table, NULL, NULL, &out[0, 0])
        return result

    def prior(self, double independence, double shape, double volume, bint with_rows):
        cdef c.ck_prior prior = c.ck_prior(independence, shape, volume)
        cdef int64_t K = self.data.n_components * with_rows, d = self.data.dim
        cdef int64_t size = c.ck_matrix_size(&self.data)
        results = empty(K), empty((K, size)), empty((K, size))
        cdef double[::1] masses = results[0]
        cdef double[:, ::1] scatter = results[1], excess = results[2]
        cdef double penalty = 0
        cdef c.ck_status status
        thread = release_for(d)
        status = c.ck_prior_terms(
            &self.data, &prior, &penalty, &masses[0], &scatter[0, 0] if with_rows else NULL,
            &excess[0, 0],
        )
        reacquire(thread)
        check(status)
        return penalty, results[2]

    cdef int check_step(self, const double[::1] step) except -1:
        return require(step.shape[0] == self.step_size(), "the step does not match the mixture")

    def stepped(self, const double[::1] step not None, bint move_df):
        self.check_step(step)
        cdef Parameters moved = Parameters(self.weights, self.means, self.factors, self.df)
        cdef c.ck_parameters *to = &moved.data
        thread = release_for(self.data.dim)
        c.ck_take_step(
            &self.data, &step[0], to.weights, to.means, to.factors, to.df if move_df else NULL
        )
        reacquire(thread)
        return moved.mixture(self.warp, self.chances)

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
            and moments.shape[1] == c.ck_moment_count(&self.data)
            and moved.data.is_compact == self.data.is_compact
            and margin_gradient.shape[2] == c.CK_MARGIN_PARAMETERS,
            "the sums do not match the mixture",
        )
        result = empty(step.shape[0])
        cdef double[::1] out = result
        cdef c.ck_status status
        thread = release_for(d)
        status = c.ck_step_gradient(
            &self.data, &step[0], &moved.data, &moments[0, 0], &margin_gradient[0, 0, 0], &out[0]
        )
        reacquire(thread)
        check(status)
        return result
