# The solvers' inner loops; see csrc/solvers/solvers.h.

def nearest_centers(const double[:, ::1] columns not None, const double[:, ::1] centers not None):
    require(
        centers.shape[0] > 0 and centers.shape[1] == columns.shape[0],
        "the centres do not match the rows",
    )
    cdef c.ck_centers data = c.ck_centers(centers.shape[0], centers.shape[1], &centers[0, 0])
    results = empty(columns.shape[1], np.int32), empty(columns.shape[1])
    cdef int32_t[::1] labels = results[0]
    cdef double[::1] distances = results[1]
    with nogil:
        c.ck_nearest_centers(&data, &columns[0, 0], columns.shape[1], &labels[0], &distances[0])
    return results


def kmeans_labels(
    const double[:, ::1] columns not None,
    const double[::1] weights not None,
    const double[:, ::1] marks not None,
    int64_t n_steps,
):
    require(
        columns.shape[1] == weights.shape[0] > 0 and marks.shape[0] > 0 and marks.shape[1] > 0
        and n_steps >= 0,
        "k-means needs rows, their weights and marks",
    )
    cdef c.ck_kmeans job = c.ck_kmeans(
        weights.shape[0], columns.shape[0], marks.shape[0], marks.shape[1], n_steps,
        &columns[0, 0], &weights[0], &marks[0, 0],
    )
    result = empty(job.n, np.int32)
    cdef int32_t[::1] labels = result
    cdef c.ck_status status
    with nogil:
        status = c.ck_kmeans_labels(&job, &labels[0])
    check(status)
    return result


def inverse_factor(const double[:, ::1] factor not None):
    require(factor.shape[0] == factor.shape[1], "the factor is not square")
    result = empty((factor.shape[0], factor.shape[0]))
    cdef double[:, ::1] out = result
    with nogil:
        c.ck_invert_factor(&factor[0, 0], factor.shape[0], &out[0, 0])
    return result


def best_correlations(
    const double[:, ::1] scatter not None, start, double tol, int64_t most_rounds
):
    result = np.array(start, float, order="C")
    cdef double[:, ::1] factor = result
    cdef int64_t d = scatter.shape[0]
    require(result.shape == (d, d) == (d, scatter.shape[1]) and d > 0, "the matrices do not match")
    cdef c.ck_status status
    cdef int is_settled = False
    while most_rounds > 0 and not is_settled:
        with nogil:
            status = c.ck_climb_correlations(&scatter[0, 0], d, tol, &factor[0, 0], &is_settled)
        check(status)
        PyErr_CheckSignals()
        most_rounds -= 1
    return result


cdef class Constraints:
    cdef c.ck_mixture_family data

    def __cinit__(self, str covariance_type, bint moves_df, double conditioning, double ratio):
        self.data = c.ck_mixture_family(
            {
                "full": c.CK_FULL, "proportional": c.CK_PROPORTIONAL, "tied": c.CK_TIED,
                "diag": c.CK_DIAGONAL,
            }[covariance_type],
            moves_df, conditioning, ratio,
        )

    def nearest(self, masses, means, scales, df, warp, chances):
        cdef c.ck_mixture like
        like.n_components, like.dim = means.shape
        like.is_compact = scales.shape == means.shape
        require(
            masses.shape == means.shape[:1] and means.size > 0
            and (like.is_compact or scales.shape == (*means.shape, like.dim)),
            "the shapes of a mixture's parameters do not agree",
        )
        cdef Parameters own = Parameters(masses, means, scales, df)
        thread = release_for(like.dim)
        cdef c.ck_status status = c.ck_nearest_factors(self.data.covariance, &like, &own.data)
        reacquire(thread)
        check(status)
        return own.mixture(warp, chances)

    def maximised(
        self, Mixture mixture not None, const double[:, ::1] moments not None, shares, chances
    ):
        require(
            moments.shape[0] == mixture.data.n_components
            and moments.shape[1] == c.ck_moment_count(&mixture.data),
            "the sums do not match the mixture",
        )
        cdef c.ck_prior prior = c.ck_prior(shares[0], shares[1], shares[2])
        cdef Parameters own = Parameters(
            mixture.weights, mixture.means, mixture.factors, mixture.df
        )
        cdef bint anchors = mixture.warp is None
        thread = release_for(mixture.data.dim)
        cdef c.ck_status status = c.ck_maximisation_step(
            &self.data, &prior, anchors, &mixture.data, &moments[0, 0], &own.data
        )
        reacquire(thread)
        check(status)
        return own.mixture(mixture.warp, chances)


cdef class Trace:
    cdef c.ck_run data
    cdef double[::1] values

    def __cinit__(self, int64_t max_iter, double tol, int64_t window=1, double to_beat=-np.inf):
        require(max_iter >= 0 and window > 0, "the limits are out of range")
        self.values = empty(0)
        self.data = c.ck_run(NULL, 0, max_iter, tol, window, to_beat, -np.inf, 0, max_iter == 0)

    cdef int make_room(self, int64_t n_iterations) except -1:
        require(n_iterations >= 0, "the limits are out of range")
        self.values = np.append(self.values[: self.data.length], empty(n_iterations + 1))
        self.data.trace = &self.values[0]
        return 0

    def __len__(self):
        return self.data.length

    def tolist(self):
        return [self.values[i] for i in range(self.data.length)]

    @property
    def best(self):
        return self.data.best

    @property
    def has_converged(self):
        return bool(self.data.has_converged)

    @property
    def is_over(self):
        return bool(self.data.is_over)


cdef c.ck_correction correction_of(correction, int64_t size) except *:
    if correction is None:
        return c.ck_correction(0, 0, NULL)
    cdef const double[::1] gradient = correction[2]
    require(gradient.shape[0] == size, "the correction does not match the coordinates")
    return c.ck_correction(correction[0], correction[1], &gradient[0])


cdef class Callbacks:
    """C cannot pass an exception on, so it waits here."""

    cdef object objective, report, error
    cdef int64_t size

    cdef int evaluate(self, const double *x, double *value, double *gradient) except -1:
        cdef const double[::1] found
        value[0], found = self.objective(np.array(<double[:self.size]> x))
        require(found.shape[0] == self.size, "the gradient does not match the coordinates")
        memcpy(gradient, &found[0], self.size * sizeof(double))
        return 0


cdef c.ck_status call_objective(
    void *context, const double *x, double *value, double *gradient
) noexcept with gil:
    try:
        (<Callbacks> context).evaluate(x, value, gradient)
    except BaseException as error:
        (<Callbacks> context).error = error
        return c.CK_INVALID
    return c.CK_OK


cdef c.ck_status call_report(void *context, double value) noexcept with gil:
    try:
        (<Callbacks> context).report(value)
    except BaseException as error:
        (<Callbacks> context).error = error
        return c.CK_INVALID
    return c.CK_OK


def ascend(objective, report, int64_t size, Trace trace not None, int64_t n_iterations, correction):
    cdef Callbacks calls = Callbacks()
    calls.objective, calls.report, calls.size = objective, report, size
    cdef c.ck_objective data = c.ck_objective(size, <void *> calls, call_objective, call_report)
    cdef c.ck_correction own = correction_of(correction, size)
    trace.make_room(n_iterations)
    result = empty(size)
    cdef c.ck_status status = c.ck_ascend(
        &data, &own, n_iterations, &trace.data, start_of(result)
    )
    if calls.error is not None:
        raise calls.error
    check(status)
    return result


cdef class RankLikelihood:
    cdef c.ck_likelihood data
    cdef int64_t dim, count
    cdef Boxes boxes
    cdef object owners

    def __cinit__(
        self, Knots knots not None, Rows thin not None, Boxes boxes, counts, shares,
        bint allows_single, Mixture like not None, table,
    ):
        cdef const double[::1] count_view = counts
        self.dim, self.boxes, self.owners = knots.dim, boxes, (knots, thin, counts, table)
        require(
            thin.dim == self.dim and count_view.shape[0] == thin.n_knots == knots.size
            and (boxes is None or (boxes.dim == self.dim and boxes.n_knots == knots.size)),
            "the knots and the rows do not match",
        )
        self.data.knots, self.data.counts = knots.data, &count_view[0]
        self.data.thin, self.count = with_table(thin.data, like, table), like.data.n_components
        self.data.prior = c.ck_prior(shares[0], shares[1], shares[2])
        self.data.allows_single = allows_single
        if boxes is not None:
            self.data.boxes = boxes.data
            self.data.boxes.rows = with_table(boxes.data.rows, like, table)

    def is_short(self, Mixture mixture not None, int64_t n_passes):
        cdef int64_t K = mixture.data.n_components
        cdef double work = <double> self.data.thin.n * K * (50 + c.ck_moment_count(&mixture.data))
        work += 300.0 * K * self.data.knots.offsets[self.dim]
        if self.boxes is not None:
            work += self.data.boxes.rows.n * self.boxes.work_per_row(mixture)
        return work * n_passes <= 2 * WORK_BETWEEN_SIGNALS

    cdef int check_mixture(self, Mixture mixture) except -1:
        return require(
            mixture.data.dim == self.dim and mixture.data.n_components == self.count
            and (self.boxes is None or not mixture.data.is_compact),
            "the mixture does not match the rows",
        )

    def terms(self, Mixture mixture not None, bint moments, bint gradient):
        self.check_mixture(mixture)
        cdef int64_t K = mixture.data.n_components
        sums = empty((K * (moments or gradient), c.ck_moment_count(&mixture.data)))
        by_margin = zeros((self.dim, K, c.CK_MARGIN_PARAMETERS))
        cdef double *sum_data = start_of(sums if moments or gradient else None)
        cdef double *margin_data = start_of(by_margin if gradient else None)
        cdef double[2] parts
        cdef c.ck_status status
        with nogil:
            status = c.ck_likelihood_terms(&self.data, &mixture.data, parts, sum_data, margin_data)
        check(status)
        return parts[0], parts[1], sums, by_margin

    def pseudo_em(
        self, Constraints family not None, Mixture start not None, double empty_mass,
        Trace trace not None,
    ):
        self.check_mixture(start)
        trace.make_room(trace.data.max_iter)
        cdef Parameters best = Parameters(start.weights, start.means, start.factors, start.df)
        cdef c.ck_status status
        with nogil:
            status = c.ck_pseudo_em(
                &self.data, &family.data, &start.data, empty_mass, &trace.data, &best.data
            )
        if status == c.CK_INVALID:
            return None
        check(status)
        return best.mixture()

    def ascend(
        self, Constraints family not None, Mixture base not None, basis, parameters,
        Trace trace not None, int64_t n_iterations, correction,
    ):
        self.check_mixture(base)
        cdef const int64_t[::1] parameter_view = parameters
        cdef int64_t size = basis.shape[basis.ndim - 1]
        require(
            parameter_view.shape[0] == base.step_size() and 0 <= parameters.max() < size
            and basis.flags.c_contiguous
            and basis.shape[: basis.ndim - 1] in ((), parameters.shape),
            "the coordinates do not match the mixture",
        )
        cdef c.ck_coordinates axes = c.ck_coordinates(
            &self.data, family.data, &base.data, size, start_of(basis if basis.ndim == 2 else None),
            start_of(basis), &parameter_view[0],
        )
        cdef c.ck_correction own = correction_of(correction, size)
        trace.make_room(n_iterations)
        result = empty(size)
        cdef double *x = start_of(result)
        cdef c.ck_status status
        with nogil:
            status = c.ck_ascend_likelihood(&axes, &own, n_iterations, &trace.data, x)
        check(status)
        return result


def digamma(x):
    result = np.array(x, float, order="C")
    cdef double[::1] values = result.ravel()
    require((result > 0).all(), "digamma is for positive numbers")
    for i in range(values.shape[0]):
        values[i] = c.digamma(values[i])
    return result
