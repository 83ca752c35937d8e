# The data's side of the likelihood: the knots of the margins, and the rows.

cdef class Knots:
    cdef c.ck_knots data
    cdef int64_t dim, size
    cdef readonly object offsets, u, is_wide

    def __cinit__(self, offsets, u, bint interval, is_wide=None):
        cdef const int64_t[::1] offset_view = offsets
        cdef const double[::1] u_view = u
        self.dim, self.size = offset_view.shape[0] - 1, u_view.shape[0]
        require(
            self.dim > 0 and offset_view[0] == 0 and offset_view[self.dim] == self.size
            and np.diff(offsets).min() > interval,
            "the offsets must give every column at least one level",
        )
        is_wide = zeros(self.size, bool) if is_wide is None else is_wide
        cdef const uint8_t[::1] wide_view = is_wide.view(np.uint8)
        require(
            wide_view.shape[0] == self.size
            and not (is_wide[offsets[1:] - 1] if interval else is_wide).any(),
            "only the level of an interval can be wide",
        )
        self.offsets, self.u, self.is_wide = offsets, u, is_wide
        self.data = c.ck_knots(&offset_view[0], &u_view[0], &wide_view[0], interval)

    def __reduce__(self):
        return Knots, (self.offsets, self.u, self.interval, self.is_wide)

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
        cdef const double *slopes = NULL
        if cell_slopes is not None:
            slopes = &cell_slopes[0, 0]
        cdef double value = 0
        cdef c.ck_status status
        with nogil:
            status = c.ck_margin_terms(
                &mixture.data, &self.data, &counts[0], &latent[0], slopes, &value,
                &gradient[0, 0, 0],
            )
        check(status)
        return value, gradient_array


cdef c.ck_offsets offsets_of(codes, int64_t n) except *:
    """The caller keeps the codes alive. They need a table before a kernel sees them."""
    if codes is None:
        return c.ck_offsets(0, 0, 0, NULL, NULL, NULL)
    cdef const int32_t[:, ::1] view = codes
    require(view.shape[1] == n and codes.min(initial=0) == 0, "the codes do not match the rows")
    return c.ck_offsets(view.shape[0], codes.max(initial=0) + 1, 0, &view[0, 0], NULL, NULL)


cdef c.ck_rows with_table(
    c.ck_rows rows, Mixture mixture, const double[:, ::1] table, double[:, ::1] masses=None
) except *:
    if rows.offsets.n_lines == 0:
        return rows
    require(
        table is not None and table.shape[0] >= rows.offsets.n_codes
        and table.shape[1] >= mixture.data.n_components and table.shape[1] % c.CK_QUAD == 0
        and (masses is None
             or (masses.shape[0] == table.shape[0] and masses.shape[1] == table.shape[1])),
        "the offsets do not match the rows",
    )
    rows.offsets.n_codes, rows.offsets.width = table.shape[0], table.shape[1]
    rows.offsets.table = &table[0, 0]
    if masses is not None:
        rows.offsets.masses = &masses[0, 0]
    return rows


cdef c.ck_rows rows_from(c.ck_rows rows, int64_t start, int64_t most) noexcept:
    rows.n = min(most, rows.n - start)
    rows.levels += start
    rows.weights += start
    if rows.offsets.n_lines:
        rows.offsets.codes += start
    return rows


cdef class Rows:
    cdef c.ck_rows data
    cdef int64_t dim, n_knots
    cdef readonly object levels, weights, codes

    def __cinit__(self, levels, weights, int64_t n_knots, codes=None):
        cdef const int32_t[:, ::1] level_view = levels
        cdef const double[::1] weight_view = weights
        cdef int64_t n = weight_view.shape[0]
        require(level_view.shape[1] == n, "every row needs one weight")
        require(n == 0 or 0 <= levels.min() <= levels.max() < n_knots, "a level is out of range")
        self.levels, self.weights, self.codes = levels, weights, codes
        self.dim, self.n_knots = level_view.shape[0], n_knots
        self.data = c.ck_rows(n, n, &level_view[0, 0], &weight_view[0], offsets_of(codes, n))

    def __reduce__(self):
        return Rows, (self.levels, self.weights, self.n_knots, self.codes)

    def sums(
        self, Mixture mixture not None, const double[:, ::1] cells not None, bint moments=False,
        bint slopes=False, bint allows_single=False, table=None, code_masses=None,
    ):
        require(
            mixture.data.dim == self.dim and cells.shape[0] == self.n_knots and cells.shape[1] == 2,
            "the mixture or the cells do not match the rows",
        )
        cdef int64_t K = mixture.data.n_components, width = c.ck_moment_count(&mixture.data)
        moments = moments or slopes
        moment_array = zeros((K if moments else 0, width))
        slope_array = zeros((self.n_knots if slopes else 0, 2))
        cdef double[:, ::1] moment_view = moment_array, slope_view = slope_array
        cdef double *moment_sums = &moment_view[0, 0] if moments else NULL
        cdef double *slope_sums = &slope_view[0, 0] if slopes else NULL

        cdef int64_t start = 0, step = 1 + <int64_t> (WORK_BETWEEN_SIGNALS / (K * (50 + width)))
        cdef c.ck_rows part
        cdef double value = 0
        cdef c.ck_status status
        cdef bint single = allows_single and mixture.data.suits_single
        while start < self.data.n:
            part = with_table(rows_from(self.data, start, step), mixture, table, code_masses)
            with nogil:
                status = (c.ck_add_row_sums_single if single else c.ck_add_row_sums)(
                    &mixture.data, &part, &cells[0, 0], self.n_knots, &value, moment_sums,
                    slope_sums,
                )
            check(status)
            PyErr_CheckSignals()
            start += step
        return value, moment_array, slope_array

    def scores(self, Mixture mixture not None, Knots knots not None, table=None):
        require(
            mixture.is_dense_in(self.dim) and knots.size == self.n_knots
            and self.levels.max() + knots.data.interval < self.n_knots,
            "the mixture or the knots do not match the rows",
        )
        latent_array, cell_array = knots.latent_cells(mixture)
        result = empty((mixture.step_size(), self.data.n))
        cdef double[::1] latent = latent_array
        cdef double[:, ::1] cells = cell_array, out = result
        cdef c.ck_rows rows = with_table(self.data, mixture, table)
        cdef c.ck_status status
        with nogil:
            status = c.ck_row_scores(
                &mixture.data, &knots.data, &rows, &latent[0], &cells[0, 0], &out[0, 0]
            )
        check(status)
        return result
