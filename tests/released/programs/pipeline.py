"""Clusters a table inside scikit-learn's tools, and keeps the model. Written for 7c695ec."""

import pickle

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import copulakit as ck

rng = np.random.default_rng(1)
truth = rng.integers(2, size=500)
table = pd.DataFrame(np.exp(rng.normal(size=(500, 3)) + 6 * truth[:, None]), columns=list("abc"))

pipeline = make_pipeline(StandardScaler(), ck.GMCM(2, n_init=3, random_state=0))
assert adjusted_rand_score(truth, pipeline.fit_predict(table)) > 0.95
search = GridSearchCV(ck.GMCM(n_init=3, random_state=0), {"n_components": [1, 2]}, cv=2)
assert search.fit(table).best_params_ == {"n_components": 2}

chosen = ck.select_components(ck.SMCM(df=8, n_init=3, random_state=0), table, range(1, 3), "bic")
model = chosen.best_estimator
assert (model.n_components, list(model.feature_names_in_)) == (2, ["a", "b", "c"])
rows, _ = model.sample(200, {"a": table["a"].max()}, random_state=0)
assert np.median(rows[:, 1]) > np.exp(4)

ck.save(model, "model.ck")
for copy in (ck.load("model.ck"), pickle.loads(pickle.dumps(model))):
    assert np.array_equal(copy.predict_proba(table), model.predict_proba(table))
