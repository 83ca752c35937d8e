"""Clusters a table with known classes, and finds regions. Written for 6d0b1fc."""

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from copulakit.cli import main

rng = np.random.default_rng(0)
truth = np.arange(300) % 3
table = pd.DataFrame(np.exp(rng.normal(4 * np.eye(3)[truth], 0.6)), columns=["a", "b", "c"])
known = np.where(np.arange(300) < 9, np.array(["x", "y", "z"])[truth], None)

model = ck.TransformedMixture(range(3, 5), random_state=0).fit(table, known_labels=known)
assert (model.n_components_, model.margins_) == (3, "smooth")
assert model.candidates_["chosen"].sum() == 1
assert adjusted_rand_score(truth, model.predict(table)) == 1
assert model.summary(table).facts["BIC"] == model.bic(table)
assert not model.impute(table.mask(table > 100)).isna().any(axis=None)
assert list(model.sample(5, {"a": 1.0}, as_frame=True)[0]) == ["a", "b", "c"]
assert ck.bootstrap(model, table, 3, 0, known_labels=known).stability.min() > 0.9

table.to_csv("t.csv", index=False)
assert main(["cluster", "t.csv", "--model", "auto", "-k", "3", "--save", "m.ck"]) == 0
assert main(["predict", "m.ck", "t.csv", "-o", "again.csv"]) == 0
assert pd.read_csv("again.csv")["label"].equals(pd.read_csv("t_clusters.csv")["label"])

stripes = np.tile(np.repeat([0, 1, 2], 20), (40, 1))
scene = rng.normal(100 * np.eye(3)[stripes], 5)
scribbles = (stripes + 1) * (np.arange(40)[:, None] == 7)
result = ck.segment(scene, scribbles=scribbles, mask=stripes >= 0, smooth=1, random_state=0)
assert np.array_equal(result.labels, stripes + 1)
assert adjusted_rand_score(stripes.ravel(), ck.find_regions(scene, 3).labels.ravel()) == 1
