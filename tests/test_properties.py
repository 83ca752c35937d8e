"""What must hold for any table. The examples are generated, and the same in every run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import rankdata
from threadpoolctl import threadpool_limits

import copulakit as ck
from copulakit import _kernels, copulas
from samples import assert_same_parameters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of ties, and of short fits

INCREASING = [np.exp, np.arctan, np.cbrt, lambda x: 1e-150 * x, lambda x: x + 1e6, rankdata]
SEEDS = st.integers(0, 2**32 - 1)
BY_RANKS = {
    "GMCM": lambda: ck.GMCM(2, n_init=2, max_iter=15, random_state=0),
    "GMCM, binned": lambda: ck.GMCM(
        3, max_levels=9, solver="pem", n_init=2, max_iter=9, random_state=0
    ),
    "SMCM": lambda: ck.SMCM(
        2, likelihood="point", ties="max", n_init=1, max_iter=9, random_state=0
    ),
    "IDR": lambda: ck.IDR(n_init=2, max_iter=15),
}
MODELS = BY_RANKS | {"auto": lambda: ck.TransformedMixture(n_init=2, max_iter=15, random_state=0)}
EVERY_MODEL = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
few = settings(max_examples=settings.default.max_examples // 5)


@st.composite
def tables(draw, most_rows=300):
    """Rows from a random mixture. Each column is rounded, so that it has few ties or many."""
    rng, dim = np.random.default_rng(draw(SEEDS)), draw(st.integers(2, 6))
    mixture = copulas.random_mixture(draw(st.integers(1, 4)), dim, random_state=rng)
    steps = draw(st.lists(st.sampled_from([2, 10, 10**6]), min_size=dim, max_size=dim))
    u = mixture.rvs(draw(st.integers(25, most_rows)), rng)
    return np.vstack([np.round((4 * u - 2) * steps) / steps, np.linspace([-2] * dim, 2, 3)])


def assert_same_fit(one, other):
    assert_same_parameters(one, other, 0)
    np.testing.assert_array_equal(one.copula_.means, other.copula_.means)


@pytest.mark.sweep
@pytest.mark.parametrize("model", BY_RANKS.values(), ids=BY_RANKS)
@few
@given(X=tables(), data=st.data())
def test_increasing_transforms_change_nothing(model, X, data):
    changed = np.column_stack([data.draw(st.sampled_from(INCREASING))(column) for column in X.T])
    one, other = model().fit(X), model().fit(changed)
    assert_same_fit(one, other)
    np.testing.assert_array_equal(one.predict_proba(X), other.predict_proba(changed))


@pytest.mark.sweep
@EVERY_MODEL
@few
@given(X=tables(), seed=SEEDS)
def test_the_order_of_the_rows_changes_nothing(model, X, seed):
    order = np.random.default_rng(seed).permutation(len(X))
    one, other = model().fit(X), model().fit(X[order])
    assert_same_fit(one, other)
    np.testing.assert_array_equal(one.labels_[order], other.labels_)


@pytest.mark.sweep
@EVERY_MODEL
@few
@given(X=tables(), seed=SEEDS)
def test_weights_equal_repetition(model, X, seed):
    counts = np.append(np.random.default_rng(seed).integers(0, 4, len(X) - 3), [1, 2, 3])
    weighted = model().fit(X, sample_weight=counts)
    repeated = model().fit(X.repeat(counts, axis=0))
    assert weighted.lower_bound_ == pytest.approx(repeated.lower_bound_, abs=1e-9)
    np.testing.assert_allclose(weighted.predict_proba(X), repeated.predict_proba(X), atol=1e-6)


@few
@given(X=tables(), seed=SEEDS)
def test_a_copula_mixture_takes_weights_as_repeated_rows_in_any_order(X, seed):
    rng = np.random.default_rng(seed)
    counts, model = (
        rng.integers(1, 4, len(X)),
        ck.CopulaMixture(2, n_init=2, max_iter=3, random_state=0),
    )
    weighted = model.fit(X, sample_weight=counts).predict_proba(X)
    repeated = model.fit(rng.permutation(X.repeat(counts, axis=0))).predict_proba(X)
    np.testing.assert_allclose(weighted, repeated, atol=1e-6)


@few
@given(seed=SEEDS, size=st.integers(2, 4), transform=st.sampled_from(INCREASING[:-1]))
def test_coclust_sees_ranks_only_and_not_the_order_of_the_columns(seed, size, transform):
    X = (copulas.Frank(9, size).rvs(80, seed) + np.arange(size)).T.reshape(4 * size, 20)
    one = ck.CoClust(size).fit(X)
    other = ck.CoClust(size).fit(transform(X)[:, np.random.default_rng(seed).permutation(20)])
    np.testing.assert_array_equal(one.index_matrix_, other.index_matrix_)
    assert one.log_likelihood_ == pytest.approx(other.log_likelihood_)


@few
@given(
    X=tables(20_000), df=st.none() | st.floats(0.5, 100), n_threads=st.integers(2, 5), seed=SEEDS
)
@pytest.mark.slow
def test_tiers_and_thread_counts_agree(X, df, n_threads, seed):
    start = copulas.random_mixture(4, X.shape[1], df=df, random_state=seed)

    def results():
        model = (ck.GMCM if df is None else ck.SMCM)(4, init=start, max_iter=0).fit(X)
        return np.r_[model.lower_bound_, model.score_samples(X), model.predict_proba(X).ravel()]

    usual_tier, usual = _kernels.active_tier(), results()
    try:
        for tier in _kernels.available_tiers():
            _kernels.select_tier(tier)
            with threadpool_limits(1, "openmp"):
                alone = results()
            with threadpool_limits(n_threads, "openmp"):
                np.testing.assert_array_equal(results(), alone)
            np.testing.assert_allclose(alone, usual, rtol=1e-8, atol=1e-8)
    finally:
        _kernels.select_tier(usual_tier)


@few
@given(X=tables(), df=st.none() | st.floats(1, 100), seed=SEEDS)
def test_many_rows_get_the_labels_that_few_would(X, df, seed):
    """Many rows are labelled by boxes of ranks. They are seen, unseen, tied and out of range."""
    rng, (n, dim) = np.random.default_rng(seed), X.shape
    many = X[rng.integers(0, n, 34_000)] + rng.normal(0, 0.2, (34_000, dim)) * rng.integers(
        0, 2, (34_000, dim)
    )
    start = copulas.random_mixture(5, dim, df=df, random_state=seed)
    model = (ck.GMCM if df is None else ck.SMCM)(5, init=start, max_iter=0).fit(many[:20_000])
    in_parts = np.concatenate([model.predict(part) for part in np.split(many, 2)])
    np.testing.assert_array_equal(model.predict(many), in_parts)
