import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import copulakit as ck

SETTINGS = [{}, {"solver": "pem", "pem_result": "last", "max_iter": 200}, {"fixed": {"mu": 0.2}}]


@pytest.mark.sweep
@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("shape", [(200, 2), (1000, 2), (200, 3)])
def test_unrelated_replicates_pass_nothing(shape, settings):
    for seed in range(4):
        X = np.random.default_rng(seed).random(shape)
        with pytest.warns(ConvergenceWarning, match="replicates look unrelated"):
            model = ck.IDR(**settings).fit(X)
        assert not model.reproducible(0.5).any()
        np.testing.assert_allclose(model.predict_idr(X), model.idr_)
        assert model.mu_ == settings.get("fixed", {"mu": 0})["mu"]


def test_limits_that_spoil_a_fit_do_not_make_real_replicates_unrelated():
    X = ck.copulas.reproducibility_mixture(0.5, 2.5, 1, 0.8).rvs(200, random_state=0)
    assert ck.IDR().fit(X).reproducible().mean() == pytest.approx(0.5, abs=0.12)
    with pytest.warns(ConvergenceWarning, match="the signal is the same as the noise"):
        ck.IDR(fixed={"mu": 0, "sigma": 1, "rho": 0}).fit(X)
