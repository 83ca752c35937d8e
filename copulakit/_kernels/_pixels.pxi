# Passes over pixels in their own type.

PIXEL_TYPES = tuple(VALUE_TYPES)


cdef c.ck_pixels pixels_of(rows) except *:
    require(rows.ndim == 2 and rows.dtype in VALUE_TYPES, "the values are not rows of pixels")
    return c.ck_pixels(rows.shape[0], rows.shape[1], VALUE_TYPES[rows.dtype], address(rows))


cdef const double *weights_of(const double[::1] weights, int64_t n) except? NULL:
    require(weights is None or weights.shape[0] == n, "every row needs one weight")
    if weights is None:
        return NULL
    return &weights[0]


def count_codes(rows, const double[::1] weights):
    cdef c.ck_pixels pixels = pixels_of(rows)
    require(rows.itemsize <= 2, "the values are not codes")
    result = zeros((pixels.dim, 256**rows.itemsize))
    cdef const double *own_weights = weights_of(weights, pixels.n)
    cdef double *counts = start_of(result)
    cdef c.ck_status status
    with nogil:
        status = c.ck_count_codes(&pixels, own_weights, counts)
    check(status)
    return result


def look_up_codes(rows, const int32_t[:, ::1] tables not None):
    cdef c.ck_pixels pixels = pixels_of(rows)
    require(
        tables.shape[0] == pixels.dim and tables.shape[1] == 256**rows.itemsize,
        "the tables do not match the rows",
    )
    result = empty((pixels.dim, pixels.n), np.int32)
    cdef int32_t[:, ::1] out = result
    cdef c.ck_status status
    with nogil:
        status = c.ck_look_up_codes(&pixels, &tables[0, 0], &out[0, 0])
    check(status)
    return result


def label_totals(
    rows, const int32_t[::1] labels not None, const double[::1] weights, int64_t n_labels
):
    cdef c.ck_pixels pixels = pixels_of(rows)
    require(labels.shape[0] == pixels.n, "every row needs one label")
    result = empty((n_labels, 1 + 2 * pixels.dim))
    cdef const double *own_weights = weights_of(weights, pixels.n)
    cdef double *totals = start_of(result)
    cdef c.ck_status status
    with nogil:
        status = c.ck_label_totals(&pixels, &labels[0], own_weights, n_labels, totals)
    check(status)
    return result
