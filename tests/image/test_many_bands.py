import dask.array as da
import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score as ari

import copulakit as ck

RNG = np.random.default_rng(0)
TRUTH = np.arange(60)[None].repeat(50, axis=0) // 20
# Ten loud directions of noise hide the classes from principal components.
CUBE = RNG.normal(size=(3, 40))[TRUTH] + RNG.normal(0, 0.3, (50, 60, 40))
CUBE += RNG.normal(0, 2, (50, 60, 10)) @ RNG.normal(size=(10, 40))


@pytest.mark.parametrize("form", [np.asarray, lambda cube: da.from_array(cube, (20, 25, -1))])
def test_many_bands_are_fitted_where_the_noise_is_least(form, tmp_path):
    result = ck.segment(form(CUBE), 3, random_state=0)
    assert ari(TRUTH.ravel(), np.ravel(result.labels)) > 0.99
    assert (result.model.projection_.shape, result.palette.shape) == ((40, 8), (3, 40))
    ck.save(result.model, tmp_path / "model.ck")
    loaded = ck.load(tmp_path / "model.ck")
    np.testing.assert_array_equal(ck.segment(CUBE, model=loaded).labels, result.labels)
    np.testing.assert_array_equal(loaded.predict(CUBE.reshape(-1, 40)), np.ravel(result.labels))


def test_the_reduction_can_be_set_and_turned_off():
    assert ck.segment(CUBE, 1, n_dimensions=None).model.means_.shape == (1, 40)
    assert ck.segment(CUBE, 1, n_dimensions=3).model.means_.shape == (1, 3)
    assert ck.segment(CUBE[..., :15], 1).model.means_.shape == (1, 15)


def test_classes_without_spatial_order_and_missing_bands():
    classes = RNG.integers(3, size=(50, 60))
    cube = RNG.normal(size=(3, 40))[classes] + RNG.normal(0, 0.3, (50, 60, 40))
    cube[:10, :, :15] = np.nan
    with pytest.warns(UserWarning, match="600 pixels lack some bands"):
        labels = ck.segment(cube, 3, random_state=0).labels
    assert ari(classes.ravel(), labels.ravel()) > 0.99


@pytest.mark.parametrize("model", [ck.GMCM, ck.TransformedMixture])
def test_a_wide_table_is_fitted_in_its_principal_components(model):
    classes = RNG.integers(3, size=300)
    X = (RNG.normal(size=(3, 500))[classes] + RNG.normal(0, 0.5, (300, 500))) * np.geomspace(
        1, 1e6, 500
    )
    fitted = model(3, n_dimensions=2, random_state=0).fit(X)
    assert ari(classes, fitted.labels_) == 1
    scores = PCA(2, whiten=True, svd_solver="full").fit_transform(
        (X - X.mean(axis=0)) / X.std(axis=0)
    )
    np.testing.assert_allclose(
        abs((X - X.mean(axis=0)) @ fitted.projection_), abs(scores), rtol=0.01, atol=1e-6
    )
    gappy, unit = np.where(RNG.random(X.shape) < 0.5, np.nan, X), np.geomspace(1, 1e6, 500)
    np.testing.assert_array_equal(fitted.predict(gappy), fitted.labels_)
    assert ((fitted.impute(gappy) - X) / unit)[np.isnan(gappy)].std() == pytest.approx(
        0.5, abs=0.02
    )
    assert ((fitted.inverse_transform(fitted.transform(X)) - X) / unit).std() == pytest.approx(
        0.5, abs=0.02
    )
    assert (fitted.sample(4)[0].shape, len(fitted.get_feature_names_out())) == ((4, 500), 2)
    assert ck.plot.panels(fitted, X).axes[0].get_xlabel() == "dimension 0"


def test_indian_pines(shared):
    scene = np.load(shared / "data" / "scenes" / "indian_pines.npz")
    labels, known = ck.segment(scene["image"], 16, random_state=0).labels, scene["label"] > 0
    assert ari(scene["label"][known], labels[known]) > 0.27
