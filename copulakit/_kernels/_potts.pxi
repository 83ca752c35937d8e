# Spatial smoothing.

cdef c.ck_reach reach_of(double length, wanted, int64_t size) except *:
    require(0 <= length <= 1000, "the reach is out of range")
    cdef int64_t radius = int(np.ceil(length))
    first, stop, _ = wanted.indices(size)
    return c.ck_reach(radius, length - (radius - 1), first, stop)


cdef class Potts:
    cdef double strength
    cdef int64_t sweeps
    cdef tuple reaches
    cdef float[::1] work

    def __cinit__(self, double strength, reaches, int64_t sweeps):
        require(0 <= strength <= 600 and sweeps > 0, "the prior is out of range")
        self.strength, self.reaches, self.sweeps = strength, tuple(reaches), sweeps
        self.work = empty(0, np.float32)

    def labels(self, const float[:, :, :, ::1] posterior not None, wanted=(slice(None),) * 3):
        cdef c.ck_potts tile
        tile.n_components, tile.depth = posterior.shape[0], posterior.shape[1]
        tile.height, tile.width = posterior.shape[2], posterior.shape[3]
        z, y, x = self.reaches
        tile.z, tile.y = reach_of(z, wanted[0], tile.depth), reach_of(y, wanted[1], tile.height)
        tile.x = reach_of(x, wanted[2], tile.width)
        tile.posterior = &posterior[0, 0, 0, 0]
        tile.strength, tile.sweeps = self.strength, self.sweeps
        cdef int64_t size = 3 * tile.n_components * tile.depth * (tile.height + 2 * tile.y.radius)
        size *= c.CK_POTTS_LINE(tile.width, tile.x.radius)
        if size > self.work.shape[0]:
            room = empty(size + 16, np.float32)
            self.work = room[-room.ctypes.data % 64 // 4 :]  # it begins on a cache line

        result = empty((tile.depth, tile.height, tile.width), np.int32)
        cdef int32_t[:, :, ::1] out = result
        cdef c.ck_status status
        with nogil:
            status = c.ck_potts_labels(&tile, &self.work[0], &out[0, 0, 0])
        check(status)
        return result[wanted]
