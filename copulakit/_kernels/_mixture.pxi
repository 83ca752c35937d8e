# A latent mixture, prepared for the kernels.

cdef class Mixture:
    cdef c.ck_mixture data
    cdef readonly object weights, means, factors, df, warp, whitening, precision, spreads
    cdef object scalars

    def __cinit__(self, weights, means, factors, df=None, warp=None):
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
        self.warp = warp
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
        return Mixture, (self.weights, self.means, self.factors, self.df, self.warp)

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

    def box_labels(self, levels, const double[:, ::1] sides not None):
        cdef const int32_t[:, ::1] level_view = levels
        cdef int64_t n = level_view.shape[1]
        require(
            level_view.shape[0] == self.data.dim and sides.shape[1] == 2
            and (n == 0 or 0 <= levels.min() <= levels.max() < sides.shape[0]),
            "the levels do not match the mixture or the sides",
        )
        cdef c.ck_rows rows = c.ck_rows(n, n, &level_view[0, 0], NULL)
        result = empty(n, np.int32)
        cdef int32_t[::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_label_boxes(&self.data, &rows, &sides[0, 0], &out[0])
        check(status)
        return result

    def posterior(self, latent):
        result = empty((latent.shape[1], self.data.n_components))
        cdef double[:, ::1] out = result
        self.classify(latent, NULL, NULL, &out[0, 0])
        return result

    def prior(self, double independence, double shape, double volume, bint with_rows):
        cdef c.ck_prior prior = c.ck_prior(independence, shape, volume)
        cdef int64_t K = self.data.n_components * with_rows, d = self.data.dim
        results = empty(K), empty((K, d, d)), empty((K, d, d))
        cdef double[::1] masses = results[0]
        cdef double[:, :, ::1] scatter = results[1], excess = results[2]
        cdef double penalty = 0
        cdef c.ck_status status
        with nogil:
            status = c.ck_prior_terms(
                &self.data, &prior, &penalty, &masses[0],
                &scatter[0, 0, 0] if with_rows else NULL, &excess[0, 0, 0],
            )
        check(status)
        return (penalty, *results)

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
        return Mixture(weights, means, factors, df, self.warp)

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
