"""The solver in C must reach the optimum that scipy finds for the same objective."""

import numpy as np
import pytest

import copulakit as ck
from box_oracle import with_gaps

RNG = np.random.default_rng(0)
LABELS = RNG.integers(3, size=900)
LATENT = RNG.normal(size=(900, 3)) @ [[1, 0.5, 0], [0, 1, 0.3], [0, 0, 1]] + 4 * np.eye(3)[LABELS]
TABLES = {"skewed": np.exp(LATENT / 3), "tied": LATENT.round(), "gaps": with_gaps(LATENT, 0.1)}


def both(estimator, X, **known):
    estimator.set_params(tol=1e-9, random_state=0)
    own = estimator.fit(X, **known).lower_bound_, estimator.predict_proba(X)
    estimator.set_params(solver="l-bfgs-b").fit(X, **known)
    assert own[0] == pytest.approx(estimator.lower_bound_, abs=2e-5)
    assert np.abs(own[1] - estimator.predict_proba(X)).mean() < 1e-3


@pytest.mark.sweep
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("covariance_type", ["full", "proportional", "tied", "diag"])
def test_a_copula_s_optimum(table, covariance_type):
    both(ck.GMCM(3, covariance_type=covariance_type), TABLES[table])


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("margins", ["linear", "smooth"])
def test_a_transformed_mixture_s_optimum(table, margins):
    both(ck.TransformedMixture(3, margins=margins), TABLES[table])


def test_student_components_and_known_labels():
    both(ck.SMCM(3, df=5), TABLES["skewed"])
    known = np.where(np.arange(900) < 60, LABELS, -1)
    both(ck.TransformedMixture(3, margins="linear"), LATENT, known_labels=known)


def test_it_climbs_from_a_poor_start():
    start = ck.copulas.GaussianMixture([0.3, 0.3, 0.4], 1.5 * np.eye(3), [np.eye(3)] * 3)
    values = [
        ck.GMCM(3, init=start, tol=1e-9, **options).fit(LATENT).lower_bound_
        for options in ({"max_iter": 0}, {}, {"solver": "l-bfgs-b"})
    ]
    assert values[0] + 0.2 < values[1] == pytest.approx(values[2], abs=1e-5)


def test_idr_takes_the_name_too():
    X = ck.copulas.reproducibility_mixture(0.6, 2.5, 1, 0.8).rvs(1000, 0)
    assert ck.IDR(solver="l-bfgs-b").fit(X).mu_ == ck.IDR().fit(X).mu_
