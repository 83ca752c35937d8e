# Spatial smoothing.

cdef class Potts:
    cdef c.ck_potts data
    cdef double[::1] work

    def __cinit__(self, double strength, int64_t radius, int64_t sweeps):
        require(0 <= strength <= 600 and radius > 0 and sweeps > 0, "the prior is out of range")
        self.data.strength, self.data.radius, self.data.sweeps = strength, radius, sweeps
        self.work = empty(0)

    def labels(self, colours, const double[:, ::1] posterior not None):
        cdef const int32_t[:, ::1] colour_view = colours
        require(colours.max(initial=-1) < posterior.shape[0], "a colour has no posterior")
        cdef c.ck_potts *tile = &self.data
        tile.height, tile.width = colour_view.shape[0], colour_view.shape[1]
        tile.colours, tile.posterior = &colour_view[0, 0], &posterior[0, 0]
        tile.n_components = posterior.shape[1]
        cdef int64_t size = 3 * tile.n_components * (tile.height + 2 * tile.radius)
        size *= c.CK_POTTS_STRIDE(tile.width, tile.radius)
        if size > self.work.shape[0]:
            self.work = empty(size)

        result = empty((tile.height, tile.width), np.int32)
        cdef int32_t[:, ::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_potts_labels(tile, &self.work[0], &out[0, 0])
        check(status)
        return result
