# Rows with wide or missing values.

cdef class Boxes:
    cdef c.ck_boxes data
    cdef int64_t dim, n_knots
    cdef readonly object levels, weights, is_wide, codes

    def __cinit__(self, levels, weights, is_wide, bint is_rough=False, codes=None):
        cdef const int32_t[:, ::1] level_view = levels
        cdef const double[::1] weight_view = weights
        cdef const uint8_t[::1] wide_view = is_wide.view(np.uint8)
        cdef int64_t n = weight_view.shape[0], most_open = 0, n_open, i, j
        self.dim, self.n_knots = level_view.shape[0], wide_view.shape[0]
        require(level_view.shape[1] == n, "every row needs one weight")
        require(
            self.n_knots > 0
            and (n == 0 or c.CK_MISSING <= levels.min() <= levels.max() < self.n_knots),
            "a level is out of range",
        )
        with nogil:
            for i in range(n):
                n_open = 0
                for j in range(self.dim):
                    if level_view[j, i] == c.CK_MISSING or wide_view[level_view[j, i]]:
                        n_open += 1
                most_open = max(most_open, n_open)
        self.levels, self.weights, self.is_wide, self.codes = levels, weights, is_wide, codes
        self.data = c.ck_boxes(
            c.ck_rows(n, n, &level_view[0, 0], &weight_view[0], offsets_of(codes, n)), NULL,
            &wide_view[0], most_open, is_rough,
        )

    def __reduce__(self):
        return Boxes, (self.levels, self.weights, self.is_wide, self.data.is_rough, self.codes)

    cdef double work_per_row(self, Mixture mixture):
        cdef double m = self.data.most_open, n_nodes = 1 if mixture.df is None else 12
        cdef double work = 100 + 3 * self.dim * self.dim + n_nodes * m * (300 + m * m)
        return work * mixture.data.n_components

    cdef c.ck_boxes part(self, Mixture mixture, const double[:, ::1] cells, int64_t start) except *:
        """Return as many rows as can be done before Ctrl-C must be noticed."""
        require(
            mixture.is_dense_in(self.dim)
            and cells.shape[0] == self.n_knots and cells.shape[1] == 2,
            "the mixture or the cells do not match the rows",
        )
        cdef c.ck_boxes part = self.data
        part.cells = &cells[0, 0]
        cdef double n_batches = WORK_BETWEEN_SIGNALS / (64 * self.work_per_row(mixture))
        part.rows = rows_from(part.rows, start, 64 * (1 + <int64_t> n_batches))
        return part

    def sums(
        self, Mixture mixture not None, const double[:, ::1] cells not None, bint moments=False,
        bint slopes=False, table=None, code_masses=None,
    ):
        moments = moments or slopes
        moment_array = zeros((mixture.n_components * moments, c.ck_moment_count(&mixture.data)))
        slope_array = zeros((self.n_knots * slopes, 2))
        cdef double[:, ::1] moment_view = moment_array, slope_view = slope_array
        cdef double value = 0
        cdef int64_t start = 0
        cdef c.ck_boxes part
        cdef c.ck_status status
        while start < self.data.rows.n:
            part = self.part(mixture, cells, start)
            part.rows = with_table(part.rows, mixture, table, code_masses)
            with nogil:
                status = c.ck_add_box_sums(
                    &mixture.data, &part, self.n_knots, &value,
                    &moment_view[0, 0] if moments else NULL, &slope_view[0, 0] if slopes else NULL,
                )
            check(status)
            PyErr_CheckSignals()
            start += part.rows.n
        return value, moment_array, slope_array

    def posterior(
        self, Mixture mixture not None, const double[:, ::1] cells not None, bint places, table=None
    ):
        cdef int64_t n = self.data.rows.n, K = mixture.data.n_components, start = 0
        results = empty(n), empty((n, K)), empty((n * places, K, self.dim, 2))
        cdef double[::1] log_probability = results[0]
        cdef double[:, ::1] posterior = results[1]
        cdef double[:, :, :, ::1] place_view = results[2]
        cdef c.ck_boxes part
        cdef c.ck_status status
        while start < n:
            part = self.part(mixture, cells, start)
            part.rows = with_table(part.rows, mixture, table)
            with nogil:
                status = c.ck_box_posterior(
                    &mixture.data, &part, &log_probability[start], &posterior[start, 0],
                    &place_view[start, 0, 0, 0] if places else NULL,
                )
            check(status)
            PyErr_CheckSignals()
            start += part.rows.n
        return results

    def scores(self, Mixture mixture not None, Knots knots not None, table=None):
        require(
            knots.size == self.n_knots and self.levels.max() + knots.data.interval < self.n_knots,
            "the knots do not match the rows",
        )
        latent_array, cell_array = knots.latent_cells(mixture)
        result = empty((mixture.step_size(), self.data.rows.n))
        cdef double[::1] latent = latent_array
        cdef double[:, ::1] out = result
        cdef c.ck_boxes boxes = self.part(mixture, cell_array, 0)
        cdef c.ck_status status
        boxes.rows = with_table(self.data.rows, mixture, table)
        with nogil:
            status = c.ck_box_scores(&mixture.data, &knots.data, &boxes, &latent[0], &out[0, 0])
        check(status)
        return result
