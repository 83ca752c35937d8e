# From the data's values to levels, and the concordance of two columns of levels.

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


def find_levels(
    const double[::1] starts not None, const double[:] x not None, int32_t[::1] levels not None
):
    require(levels.shape[0] == x.shape[0], "every value needs one level")
    cdef c.ck_status status
    with nogil:
        status = c.ck_find_levels(
            &starts[0], starts.shape[0], <const char *> &x[0], x.shape[0], x.strides[0], &levels[0]
        )
    check(status)


def pack_rows(const int32_t[:, ::1] levels not None, const int64_t[::1] widths not None):
    require(levels.shape[0] == widths.shape[0], "every column needs one width")
    cdef c.ck_packing packing = c.ck_packing(widths.shape[0], &widths[0])
    result = empty(levels.shape[1], np.int64)
    cdef int64_t[::1] keys = result
    cdef c.ck_status status
    with nogil:
        status = c.ck_pack_rows(&packing, &levels[0, 0], keys.shape[0], &keys[0])
    check(status)
    return result


def unpack_runs(const int64_t[::1] keys not None, const int64_t[::1] widths not None):
    cdef c.ck_packing packing = c.ck_packing(widths.shape[0], &widths[0])
    cdef int64_t n = keys.shape[0], n_runs
    with nogil:
        n_runs = c.ck_count_runs(&keys[0], n)
    level_array, length_array = empty((packing.dim, n_runs), np.int32), empty(n_runs)
    cdef int32_t[:, ::1] levels = level_array
    cdef double[::1] lengths = length_array
    cdef c.ck_status status
    with nogil:
        status = c.ck_unpack_runs(&packing, &keys[0], n, n_runs, &levels[0, 0], &lengths[0])
    check(status)
    return level_array, length_array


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
