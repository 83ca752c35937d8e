"""Copulas know the columns that they were fitted to, and `Joint.fit` finds margins that fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import copulakit as ck
from copulakit import copulas

CORRELATION = [[1, 0.8, 0.1], [0.8, 1, 0.3], [0.1, 0.3, 1]]
U = pd.DataFrame(copulas.Gaussian(CORRELATION).rvs(300, random_state=0), columns=[*"abc"])
FITS = {
    "Gaussian": lambda: copulas.Gaussian.fit(U).copula,
    "Clayton": lambda: copulas.Clayton.fit(U).copula,
    "selected": lambda: copulas.select_family(U).best_fit.copula,
    "GMCM": lambda: ck.GMCM(1).fit(U).copula_,
    "TransformedMixture": lambda: ck.TransformedMixture(1).fit(U).copula_,
    "CopulaMixture": lambda: ck.CopulaMixture(1).fit(U).copulas_[0],
}


@pytest.mark.parametrize("name", FITS)
def test_columns_are_taken_by_name(name, tmp_path):
    ck.save(fitted := FITS[name](), tmp_path / "copula.ck")
    rows = U[:5]
    for copula in (fitted, ck.load(tmp_path / "copula.ck"), pickle.loads(pickle.dumps(fitted))):
        for method in (copula.logpdf, copula.cdf, copula.rosenblatt):
            expected = method(rows.to_numpy())
            np.testing.assert_allclose(method(rows[[*"cab"]].assign(d=2)), expected)
            np.testing.assert_allclose(method(rows.set_axis([*"xyz"], axis=1)), expected)
            with pytest.raises(ValueError, match="lacks the column 'b'"):
                method(rows.rename(columns={"b": "B"}))


def test_conditionals_and_the_empirical_copula_go_by_name():
    pair, turned = U[["a", "c"]], U[["c", "a"]]
    for method in (copulas.Gumbel.fit(pair).copula.conditional_cdf, copulas.Empirical(pair).cdf):
        np.testing.assert_array_equal(method(turned), method(pair.to_numpy()))


@pytest.mark.parametrize("shift", [-3, 100])
def test_a_shifted_lognormal_is_found(shift):
    truth = stats.lognorm(1, shift, 2)
    X = truth.ppf(copulas.Gaussian(0.5).rvs(2000, random_state=0))
    for margin in copulas.Joint.fit(X, "gaussian").margins:
        assert margin.dist.name == "lognorm"
        p = np.linspace(0.01, 0.99, 30)
        np.testing.assert_allclose(margin.cdf(truth.ppf(p)), p, atol=0.025)


def test_a_column_of_many_zeros_keeps_them():
    z = stats.norm.ppf(copulas.Gaussian(0.7).rvs(4000, random_state=0))
    X = np.c_[np.maximum(z[:, 0], 0) ** 2, z[:, 1]]
    joint = copulas.Joint.fit(X, "gaussian")
    assert joint.summary().tables["Margins"]["margin"][0] == "empirical"
    drawn, margin = joint.rvs(40_000, random_state=0), joint.margins[0]
    assert (drawn[:, 0] == 0).mean() == pytest.approx(0.5, abs=0.02)
    assert stats.ks_2samp(drawn[:, 0], X[:, 0]).statistic < 0.02
    given_zero = joint.given({0: 0}).rvs(40_000, random_state=0)
    assert given_zero.mean() == pytest.approx(-0.7 * (2 / np.pi) ** 0.5, abs=0.04)

    x = np.linspace(0.5, 4, 100_000)
    mass = integrate.trapezoid(np.exp(margin.logpdf(x)), x)
    assert mass == pytest.approx(margin.cdf(4) - margin.cdf(0.5), abs=1e-4)
    assert margin.cdf([-np.inf, -1, 0, np.inf]) == pytest.approx([0, 0, (X[:, 0] == 0).mean(), 1])
    np.testing.assert_allclose(margin.ppf(margin.cdf(x)), x)
