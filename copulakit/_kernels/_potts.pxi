# Spatial smoothing.

cdef c.ck_reach reach_of(double length) except *:
    require(0 <= length <= 1000, "the reach is out of range")
    cdef int64_t radius = int(np.ceil(length))
    return c.ck_reach(radius, length - (radius - 1))


cdef class Potts:
    cdef c.ck_potts data
    cdef double[::1] work

    def __cinit__(self, double strength, reaches, int64_t sweeps):
        require(0 <= strength <= 600 and sweeps > 0, "the prior is out of range")
        z, y, x = reaches
        self.data.z, self.data.y, self.data.x = reach_of(z), reach_of(y), reach_of(x)
        self.data.strength, self.data.sweeps = strength, sweeps
        self.work = empty(0)

    def labels(self, colours, const double[:, ::1] posterior not None):
        cdef const int32_t[:, :, ::1] colour_view = colours
        require(colours.max(initial=-1) < posterior.shape[0], "a colour has no posterior")
        cdef c.ck_potts *tile = &self.data
        tile.depth, tile.height, tile.width = colours.shape
        tile.colours, tile.posterior = &colour_view[0, 0, 0], &posterior[0, 0]
        tile.n_components = posterior.shape[1]
        cdef int64_t size = 3 * tile.n_components * tile.depth * (tile.height + 2 * tile.y.radius)
        size *= c.CK_POTTS_STRIDE(tile.width, tile.x.radius)
        if size > self.work.shape[0]:
            self.work = empty(size)

        result = empty(colours.shape, np.int32)
        cdef int32_t[:, :, ::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_potts_labels(tile, &self.work[0], &out[0, 0, 0])
        check(status)
        return result
