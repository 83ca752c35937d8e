"""What is left out for speed must not show in the results."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from copulakit.margins._levels import LevelGrid
from copulakit.mixture._rows import RowsInMemory


def rounded_clusters(n_rows, dim, count, step, seed=0):
    """Columns have a correlation of 0.7 within each cluster, before they are rounded."""
    rng = np.random.default_rng(seed)
    truth = rng.integers(0, count, n_rows)
    noise = 0.7**0.5 * rng.normal(size=(n_rows, 1)) + 0.3**0.5 * rng.normal(size=(n_rows, dim))
    return np.round((2 * rng.normal(size=(count, dim))[truth] + noise) / step), truth


@pytest.mark.parametrize("df", [None, 5])
@pytest.mark.parametrize("dim", [3, 7, 20])
@pytest.mark.parametrize("seed", range(3))
def test_sums_of_the_main_terms_are_those_of_all_even_far_from_the_mixture(seed, dim, df):
    rows = RowsInMemory(np.random.default_rng(seed).integers(0, 4, (120, dim)))
    objective = rows.objective(LevelGrid.of(rows.margins, "average", None), interval=True)
    mixture = ck.copulas.random_mixture(5, dim, df=df, separation=1, random_state=seed)._latent
    cells, weights = objective.margins.cells(mixture)[1], objective.rows.weights
    values, posterior = objective.rows.posterior(mixture, cells)
    assert objective.rows.sums(mixture, cells)[0] == pytest.approx(weights @ values, abs=1e-5)
    masses = objective.rows.sums(mixture, cells, moments=True)[1][:, 0]
    np.testing.assert_allclose(masses, weights @ posterior, atol=1e-12)


@pytest.mark.parametrize("estimator", [ck.GMCM, ck.TransformedMixture])
def test_labels_of_many_boxes_are_their_likeliest_components(estimator):
    X, _ = rounded_clusters(9000, 5, 2, step=1)
    model = estimator(4, n_init=1, random_state=0).fit(X[:600])
    np.testing.assert_array_equal(model.predict(X), model.predict_proba(X).argmax(axis=1))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["gmcm", "auto"])
def test_a_tied_scene_keeps_its_correlations(model):
    """Taking its levels for points would give 0.6."""
    X, truth = rounded_clusters(40_000, 7, 4, step=1)
    found = ck.segment(X.reshape(200, 200, 7).astype(np.int16), 4, model=model, random_state=0)
    assert adjusted_rand_score(truth, found.labels.ravel()) > 0.98
    spreads = np.sqrt(found.model.covariances_.diagonal(0, 1, 2))
    correlations = found.model.covariances_ / spreads[:, None] / spreads[..., None]
    assert correlations[:, *np.triu_indices(7, 1)].mean(axis=1) == pytest.approx(0.7, abs=0.03)
    assert found.model.lower_bound_ == pytest.approx(found.model.score(X), abs=2e-3)


@pytest.mark.slow
def test_a_wide_search_drops_models_but_tries_every_size(capsys):
    X, truth = rounded_clusters(400, 6, 3, step=1, seed=1)
    model = ck.TransformedMixture("auto", covariance_type="auto", random_state=0, verbose=True)
    assert adjusted_rand_score(truth, model.fit_predict(X)) > 0.95
    assert model.candidates_["n_components"].unique().tolist() == [*range(1, 9)]
    assert len(model.candidates_) < 90
    assert model.converged_
    assert "8 of 8, " in capsys.readouterr().err
