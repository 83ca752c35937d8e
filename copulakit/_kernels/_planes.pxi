# Planes of floats on one tile: context features, class probabilities and smoothing.

cdef c.ck_tile tile_of(planes) except *:
    require(planes.ndim == 4 and planes.dtype == np.float32, "the values are not planes of floats")
    return c.ck_tile(planes.shape[1], planes.shape[2], planes.shape[3])


def mix_bands(const float[:, ::1] pixels not None, const float[::1] knees not None,
              const float[:, ::1] weights not None):
    require(pixels.shape[1] == knees.shape[0] == weights.shape[1] - 1, "the bands do not match")
    cdef c.ck_band_mixing mixing = c.ck_band_mixing(
        knees.shape[0], weights.shape[0], &knees[0], &weights[0, 0]
    )
    result = empty((weights.shape[0], pixels.shape[0]), np.float32)
    cdef float *out = <float *> address(result)
    cdef c.ck_status status
    with nogil:
        status = c.ck_mix_bands(&mixing, &pixels[0, 0], pixels.shape[0], out)
    check(status)
    return result


def texture_energies(lightness, gains, bint has_slices):
    cdef c.ck_tile tile = tile_of(lightness)
    require(len(lightness) == 3, "the lightness needs three planes")
    cdef double[3] by_axis = gains
    result = empty((c.CK_ALONG_Z + has_slices, *lightness.shape[1:]), np.float32)
    cdef const float *planes = <const float *> address(lightness)
    cdef float *out = <float *> address(result)
    with nogil:
        c.ck_texture_energies(tile, planes, by_axis, has_slices, out)
    return result


def class_posterior(Mixture mixture not None, const float[:, ::1] planes not None,
                    const int32_t[::1] owners not None, const double[::1] biases not None,
                    double sharpness):
    require(
        mixture.is_dense_in(planes.shape[0]) and owners.shape[0] == mixture.data.n_components
        and np.array_equal(np.unique(owners), np.arange(biases.shape[0])),
        "the planes or the classes do not match the mixture",
    )
    cdef c.ck_grouping grouping = c.ck_grouping(biases.shape[0], &owners[0], &biases[0], sharpness)
    result = empty((biases.shape[0], planes.shape[1]), np.float32)
    cdef float *out = <float *> address(result)
    cdef c.ck_status status
    with nogil:
        status = c.ck_class_posterior(&mixture.data, &grouping, &planes[0, 0], planes.shape[1], out)
    if status == c.CK_INVALID:
        return None
    check(status)
    return result


cdef class Potts:
    cdef c.ck_potts data
    cdef c.ck_hop[32] hops
    cdef float[::1] work

    def __cinit__(self, double strength, hops, int64_t sweeps):
        require(0 <= strength <= 600 and sweeps > 0 and len(hops) <= 32, "a wrong prior")
        for h, (axis, step, weight) in enumerate(hops):
            require(0 <= axis < 3 and step > 0 and 0 <= weight <= 1, "a hop is out of range")
            self.hops[h] = c.ck_hop(axis, step, weight)
        self.data.strength, self.data.sweeps = strength, sweeps
        self.data.hops, self.data.n_hops = self.hops, len(hops)
        self.work = empty(0, np.float32)

    cdef run(self, posterior, guides, float *beliefs):
        cdef c.ck_potts potts = self.data
        potts.tile = tile_of(posterior)
        tile_of(guides)
        require(guides.shape[1:] == posterior.shape[1:], "the guides are on another tile")
        potts.n_classes, potts.n_guides = len(posterior), len(guides)
        potts.posterior = <const float *> address(posterior)
        potts.guides = <const float *> address(guides)
        result = empty(posterior.shape[1:], np.int32)
        if result.size == 0:
            return result
        cdef int64_t size = c.ck_potts_work(&potts)
        if size > self.work.shape[0]:
            room = empty(size + 16, np.float32)
            self.work = room[-room.ctypes.data % 64 // 4 :]  # it begins on a cache line
        cdef int32_t *out = <int32_t *> address(result)
        with nogil:
            c.ck_potts_labels(&potts, &self.work[0], out, beliefs)
        return result

    def labels(self, posterior, guides):
        return self.run(posterior, guides, NULL)

    def beliefs(self, posterior, guides):
        result = empty(posterior.shape, np.float32)
        self.run(posterior, guides, <float *> address(result))
        return result
