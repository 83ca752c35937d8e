"""Segments pictures in Python and from the command line. Written for 7c695ec."""

import dataclasses
import warnings

import numpy as np
from PIL import Image
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import copulakit as ck
from copulakit.cli import main

truth = np.tile(np.repeat([0, 1, 2], 20), (40, 1))
colours = np.array([[200, 120, 40], [40, 200, 120], [120, 40, 200]])
photo = (colours[truth] + np.random.default_rng(0).normal(0, 6, (40, 60, 3))).astype(np.uint8)

result = ck.segment(photo, 3, model=ck.SMCM(df=10, tol=1e-3), smooth=1, random_state=0)
assert adjusted_rand_score(truth.ravel(), result.labels.ravel()) > 0.99
assert isinstance(result, ck.Segmentation)
assert isinstance(result.model, ck.SMCM)
assert result.model.get_params().items() >= {"n_components": 3, "df": 10, "tol": 1e-3}.items()
assert np.array_equal(result.model.predict(photo.reshape(-1, 3)), result.model.labels_)
assert dataclasses.replace(result, shares=None).model is result.model

again = ck.segment(photo[::-1], model=result.model, smooth=1)
assert again.model is result.model
assert np.array_equal(again.labels[::-1], result.labels)

chosen = ck.segment(photo, range(2, 4), random_state=0)
assert chosen.selection.best_estimator is chosen.model
assert list(chosen.selection.table["n_components"]) == [2, 3]

with warnings.catch_warnings(action="ignore"):
    grey = ck.segment(photo[..., 0], 3)
assert isinstance(grey.model, GaussianMixture)
assert np.array_equal(grey.model.predict(photo[..., 0].reshape(-1, 1) * 1.0), grey.labels.ravel())

Image.fromarray(photo).save("photo.png")
assert main(["segment", "photo.png", "-k", "3", "--labels", "labels.npy", "--save", "m.ck"]) == 0
assert np.array_equal(ck.segment("photo.png", model=ck.load("m.ck")).labels, np.load("labels.npy"))
