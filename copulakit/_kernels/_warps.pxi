# Margins that are piecewise linear maps.

cdef class Warps:
    cdef c.ck_warps data
    cdef readonly object widths, basis, pieces, spans, is_wide

    def __cinit__(self, widths, basis, pieces, spans, is_wide):
        cdef const double[:, ::1] width_view = widths, span_view = spans
        cdef const double[:, :, ::1] basis_view = basis
        cdef const int32_t[::1] piece_view = pieces
        cdef const uint8_t[::1] wide_view = is_wide.view(np.uint8)
        cdef int64_t d = basis_view.shape[0], B = basis_view.shape[1], M = piece_view.shape[0]
        require(
            basis.size and M and widths.shape == (d, B) and spans.shape == (M, 2)
            and wide_view.shape[0] == M and 0 <= pieces.min() <= pieces.max() < d * B,
            "the pieces do not match the levels",
        )
        self.widths, self.basis, self.pieces = widths, basis, pieces
        self.spans, self.is_wide = spans, is_wide
        self.data = c.ck_warps(
            d, B, basis_view.shape[2], M, &width_view[0, 0], &basis_view[0, 0, 0], &piece_view[0],
            &span_view[0, 0], &wide_view[0],
        )

    def __reduce__(self):
        return Warps, (self.widths, self.basis, self.pieces, self.spans, self.is_wide)

    def lines(self, const double[:, ::1] coefficients not None):
        require(
            coefficients.shape[0] == self.data.dim and coefficients.shape[1] == self.data.n_terms,
            "the coefficients do not match the warps",
        )
        result = empty((self.data.dim * self.data.n_pieces, 3))
        cdef double[:, ::1] out = result
        with nogil:
            c.ck_warp_lines(&self.data, &coefficients[0, 0], <c.ck_line *> &out[0, 0])
        return result

    cdef const c.ck_line *checked(self, const double[:, ::1] lines) except NULL:
        require(
            lines.shape[0] == self.data.dim * self.data.n_pieces and lines.shape[1] == 3,
            "the lines do not match the warps",
        )
        return <const c.ck_line *> &lines[0, 0]

    def cells(self, const double[:, ::1] lines not None):
        cdef const c.ck_line *own = self.checked(lines)
        result = empty((self.data.n_levels, 2))
        cdef double[:, ::1] out = result
        with nogil:
            c.ck_warp_cells(&self.data, own, &out[0, 0])
        return result

    def value(self, const double[:, ::1] lines not None, const double[::1] counts not None):
        require(counts.shape[0] == self.data.n_levels, "the counts do not match the levels")
        return c.ck_warp_value(&self.data, self.checked(lines), &counts[0])

    def gradient(
        self,
        const double[:, ::1] lines not None,
        const double[::1] counts not None,
        const double[:, ::1] cell_slopes not None,
    ):
        cdef const c.ck_line *own = self.checked(lines)
        require(
            counts.shape[0] == cell_slopes.shape[0] == self.data.n_levels
            and cell_slopes.shape[1] == 2,
            "the arrays do not match the levels",
        )
        result = empty((self.data.dim, self.data.n_terms))
        cdef double[:, ::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_warp_gradient(&self.data, own, &counts[0], &cell_slopes[0, 0], &out[0, 0])
        check(status)
        return result
