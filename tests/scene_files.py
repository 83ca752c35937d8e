"""A small scene of three stripes in four bands, written by rasterio."""

import numpy as np
import rasterio

TRUTH = np.arange(60)[None].repeat(48, axis=0) // 20
SPECTRA = np.array([[600, 1100, 700, 900], [900, 600, 1100, 700], [1100, 900, 600, 1100]])
BANDS = (SPECTRA[TRUTH] + np.random.default_rng(0).normal(0, 25, (48, 60, 4))).astype(np.uint16)
VOID = np.add.outer(np.arange(48), np.arange(60)) < 15
PLACE = {
    "crs": rasterio.CRS.from_epsg(32632),
    "transform": rasterio.Affine(10, 1, 5e5, 1, -10, 5e6),
}


def write(name, bands=BANDS, mask=None, names=(), scale=None, offset=0, **profile):
    bands = np.atleast_3d(bands)
    layout = dict(zip(("height", "width", "count"), bands.shape, strict=True), dtype=bands.dtype)
    with rasterio.open(name, "w", **layout, **({"driver": "GTiff"} | PLACE | profile)) as dataset:
        dataset.write(np.moveaxis(bands, 2, 0))
        if mask is not None:
            dataset.write_mask(mask)
        for j, text in enumerate(names):
            dataset.set_band_description(j + 1, text)
        if scale is not None:
            dataset.scales = np.broadcast_to(scale, dataset.count).tolist()
            dataset.offsets = np.broadcast_to(offset, dataset.count).tolist()
